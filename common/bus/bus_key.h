/* Keys that authenticate and encrypt the bus over TCP, using CurveZMQ (ZeroMQ RFC 26). `gradex
 * keys` writes one file for each end of the connection: the robot and the remote stage. Each file
 * holds its own key pair and the other end's public key. */
#pragma once
#include "common/util/error.h"

#include <stdio.h>

enum { KEY_TEXT_SIZE = 41, KEY_BYTES = 32 };
enum key_end { KEY_ROBOT, KEY_STAGE };
/* The name of each end. Its key file has this name followed by ".key". */
extern const char *const KEY_END_NAMES[2];

/* The keys of one end, as text in ZeroMQ's Z85 encoding. */
struct bus_key {
    char public_key[KEY_TEXT_SIZE], secret_key[KEY_TEXT_SIZE], peer_key[KEY_TEXT_SIZE];
};

/* Generates matching keys for both ends. The array is indexed by enum key_end. */
bool bus_keys_make(struct bus_key keys[2], struct error *error);
/* Writes one end's keys as a YAML key file. */
void bus_key_print(const struct bus_key *key, enum key_end end, FILE *out);
/* Reads a key file. Fails if the file is damaged or belongs to the other end. */
bool bus_key_load(struct bus_key *key, enum key_end end, const char *path, struct error *error);
