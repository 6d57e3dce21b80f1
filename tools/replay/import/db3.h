/* Reads ROS 2 bags that are stored as SQLite databases (.db3). */
#pragma once
#include "tools/lib/log/log_reader.h"

#define DB3_MAGIC "SQLite f" /* "SQLite format 3" */

/* Delivers every message to `log_reader`. `in` is the file at `path`, positioned just after the
 * magic bytes. SQLite needs a seekable file of whole pages, so a compressed or truncated database
 * is first copied into $TMPDIR. */
void db3_read(const char *path, FILE *in, struct log_reader *log_reader);
