/* The CURVE keys that let a stage on another computer onto the bus. `gradex keys` makes two files,
 * one for each end. Each has its own pair of keys, and the public key of the other. */
#pragma once
#include "common/util/error.h"

#include <stdio.h>

enum { KEY_TEXT_SIZE = 41, KEY_BYTES = 32 };
enum key_end { KEY_ROBOT, KEY_STAGE };
/* Also the files' names, with ".key". */
extern const char *const KEY_END_NAMES[2];

/* In ZeroMQ's Z85. */
struct bus_key {
    char public_key[KEY_TEXT_SIZE], secret_key[KEY_TEXT_SIZE], peer_key[KEY_TEXT_SIZE];
};

/* Indexed by key_end. */
bool bus_keys_make(struct bus_key keys[2], struct error *error);
void bus_key_print(const struct bus_key *key, enum key_end end, FILE *out);
bool bus_key_load(struct bus_key *key, enum key_end end, const char *path, struct error *error);
