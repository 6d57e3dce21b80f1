/* Reads and writes a world as a map_server YAML file and an image. docs/simulator.md describes the
 * keys that gradex adds. */
#pragma once
#include "tools/sim/world.h"

/* Fills a zeroed world. Call world_free afterwards, even if reading failed. */
bool world_file_read(struct world *world, const char *path, struct error *error);
/* Writes NAME.yaml and NAME.png into an existing folder. The world must not have been advanced.
 * Reading the files gives exactly the same world. */
bool world_file_write(const struct world *world, const char *folder, const char *name,
                      struct error *error);
