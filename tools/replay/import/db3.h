/* ROS 2 bags in SQLite. */
#pragma once
#include "tools/lib/log/log_reader.h"

#define DB3_MAGIC "SQLite f" /* "SQLite format 3" */

/* `in` is the same file, just after the magic. SQLite needs whole pages and must seek, so a
 * database that is compressed or cut off is first copied into $TMPDIR. */
void db3_read(const char *path, FILE *in, struct log_reader *reading);
