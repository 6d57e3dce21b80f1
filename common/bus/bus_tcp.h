/* The bus over TCP. At "tcp://HOST:PORT", clients publish to PORT and subscribe at PORT + 1.
 * Both ends refuse any HOST but loopback unless they have a key. */
#pragma once
#include "common/bus/bus_key.h"

struct bus_tcp {
    char host[256];
    int port;
    enum key_end end;
    bool keyed;
    struct bus_key key;
};

bool bus_is_tcp(const char *address);
/* Takes "[tcp://][HOST:]PORT", where HOST defaults to loopback. `key_path` may be NULL. */
bool bus_tcp_parse(struct bus_tcp *tcp, const char *address, enum key_end end, const char *key_path,
                   struct error *error);
/* Binds the robot's end of a ZeroMQ socket, or connects a stage's; `side` is "in" or "out". */
bool bus_tcp_attach(const struct bus_tcp *tcp, void *socket, const char *side, struct error *error);
/* For the robot's end: whether both ports can be bound. */
bool bus_tcp_is_free(const struct bus_tcp *tcp, struct error *error);
/* For a stage's end: waits until the other end is there, and says if it refuses us. */
bool bus_tcp_probe(const struct bus_tcp *tcp, struct error *error);
