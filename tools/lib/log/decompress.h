/* Reads gzip, bzip2, LZ4 or Zstandard data as an ordinary FILE, in constant memory. A truncated
 * file gives every byte that can be decoded. libarchive does not: it drops the last block. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>
#include <stdio.h>

enum codec { CODEC_NONE, CODEC_GZIP, CODEC_BZIP2, CODEC_LZ4, CODEC_ZSTD, CODEC_UNKNOWN };

/* Detects the codec from the first bytes of the data. Returns CODEC_NONE if none matches. */
enum codec decompress_detect_codec(const void *head, size_t size);
/* Returns the codec with this name in a ROS bag or an MCAP file. An empty name means none. */
enum codec decompress_codec_from_name(const char *name);

/* Returns a stream of the decompressed bytes. It owns `source`: fclose closes both. Damaged or
 * truncated data ends the stream with ferror set. */
FILE *decompress_open(FILE *source, enum codec codec);
/* Opens a regular file, and decompresses it if needed. Close it with fclose. NULL on failure. */
FILE *decompress_open_path(const char *path, struct error *error);
