/* Packs the current map into one download, so that its image and its origin always match. */
#pragma once
#include "tools/lib/results/run_state.h"

/* Writes a ZIP file of map.yaml, map.pgm and map.png. `out` must be a seekable memory stream. */
void map_archive_write(const struct run_state *run_state, FILE *out);
