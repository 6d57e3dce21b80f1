/* The file map.state: the records of common/map/state_store.h, with a format version and a
 * checksum. docs/saved-maps.md describes the layout. */
#pragma once
#include "common/map/state_store.h"

#include <stdio.h>

#define STATE_FILE "map.state"

/* Writes the file's content. */
void state_file_write(const struct state_store *store, FILE *out);
/* Reads the file into an empty store, which stays empty on a failure. The error says whether the
 * file is cut, damaged or from a later release. */
bool state_file_read(struct state_store *store, const char *path, struct error *error);
