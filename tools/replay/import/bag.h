/* Reads a ROS bag in any container (ROS 1 bag, SQLite or MCAP). A bag is one file, or a folder with
 * the parts of a split recording. */
#pragma once
#include "tools/lib/log/log_reader.h"

/* Returns whether the path is a folder, or a file that starts like a bag once decompressed. */
bool bag_detect(const char *path);
/* Delivers every message to `log_reader`, decompressed. Returns false if the bag cannot be opened.
 * Damage inside it is reported in the reader's `damage` instead. */
bool bag_read(const char *path, struct log_reader *log_reader, struct error *error);
