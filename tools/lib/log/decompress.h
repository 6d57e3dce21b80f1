/* Compressed bytes as an ordinary stream, in constant memory. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>
#include <stdio.h>

enum codec { CODEC_NONE, CODEC_GZIP, CODEC_BZIP2, CODEC_LZ4, CODEC_ZSTD, CODEC_UNKNOWN };

/* By the first bytes of the data. */
enum codec codec_of(const void *head, size_t size);
/* By the name that a chunk of a bag or of an MCAP file gives. */
enum codec codec_named(const char *name);

/* Reads `source`, which it takes over. Damaged or unfinished data ends the stream with ferror. */
FILE *decompress_open(FILE *source, enum codec codec);
bool is_folder(const char *path);
/* A regular file, through its decompressor if it has one. NULL on failure. */
FILE *decompress_open_path(const char *path, struct error *error);
