/* A ROS bag in any container: one file, or a folder with the parts of a split one. */
#pragma once
#include "tools/lib/log/log_reader.h"

/* By its content, through any compression of the whole file. */
bool bag_is_file(const char *path);
/* Messages that were compressed one by one are delivered unpacked. */
bool bag_read(const char *path, struct log_reader *reading, struct error *error);
