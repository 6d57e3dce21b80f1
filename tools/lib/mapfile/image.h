/* Reads a PGM, PPM, PNG, JPEG, BMP or TIFF image as grey values. The format is detected from the
 * content. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>

enum { IMAGE_MAX_PIXELS = 64 * 1000 * 1000, IMAGE_MAX_SIDE = 32000 };

struct image {
    size_t width, height;
    uint8_t *grey;  /* top row first; colours are averaged, as map_server does */
    uint8_t *alpha; /* NULL if it is opaque */
    bool is_lossy;  /* the compression changes the grey values a little */
};

/* Reads only the width and height. The pixel arrays stay NULL. */
bool image_read_size(struct image *image, const char *path, struct error *error);
/* Reads the whole image. Release it with image_free, even after a failure. */
bool image_read(struct image *image, const char *path, struct error *error);
/* Frees the pixels and zeroes the struct. */
void image_free(struct image *image);
