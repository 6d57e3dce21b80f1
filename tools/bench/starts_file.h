/* Reads a list of worlds and start poses, such as starts.tsv. Its columns are name, yaml, x, y, yaw
 * and optionally the area in square metres: in that order, or in any order under a header. */
#pragma once
#include "tools/bench/world_list.h"

/* Appends every world of the file. A relative YAML path is relative to the file's folder. */
bool starts_file_read(struct world_list *list, const char *path, struct error *error);
