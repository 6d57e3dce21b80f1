/* The map so far as one download, so that its image and its origin are of the same moment. */
#pragma once
#include "tools/lib/results/run_state.h"

/* A ZIP file of map.yaml, map.pgm and map.png. */
void map_archive_write(const struct run_state *run_state, FILE *out);
