/* The bus over TCP, for stages on another computer. With the address "tcp://HOST:PORT", clients
 * publish to PORT and subscribe at PORT + 1. Without a key, both ends accept only a loopback
 * HOST. */
#pragma once
#include "common/bus/bus_key.h"

struct bus_tcp {
    char host[256];
    int port;
    enum key_end end; /* the robot binds, and a stage connects */
    bool keyed;       /* whether `key` is set */
    struct bus_key key;
};

/* Returns whether the address starts with "tcp://". */
bool bus_is_tcp(const char *address);
/* Parses "[tcp://][HOST:]PORT", where HOST defaults to loopback, and loads the key file unless
 * `key_path` is NULL. */
bool bus_tcp_parse(struct bus_tcp *tcp, const char *address, enum key_end end, const char *key_path,
                   struct error *error);
/* Configures a ZeroMQ socket, then binds it (on the robot) or connects it (in a stage). `side` is
 * "in" for PORT or "out" for PORT + 1. */
bool bus_tcp_attach(const struct bus_tcp *tcp, void *socket, const char *side, struct error *error);
/* For the robot: returns whether both ports can be bound. */
bool bus_tcp_is_free(const struct bus_tcp *tcp, struct error *error);
/* For a stage: waits up to a minute for a handshake with the robot. Fails if there is no answer, or
 * if the robot rejects the key. */
bool bus_tcp_probe(const struct bus_tcp *tcp, struct error *error);
