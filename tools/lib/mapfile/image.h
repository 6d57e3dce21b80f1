/* A map's image, known by its content: PGM, PPM or PNG. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>

enum { IMAGE_MAX_PIXELS = 64 * 1000 * 1000, IMAGE_MAX_SIDE = 32000 };

struct image {
    size_t width, height;
    uint8_t *grey;  /* top row first; colours are averaged, as map_server does */
    uint8_t *alpha; /* NULL if it is opaque */
};

/* Only the header: the pixels stay NULL. */
bool image_read_size(struct image *image, const char *path, struct error *error);
/* Release with image_free, whether it succeeded or not. */
bool image_read(struct image *image, const char *path, struct error *error);
void image_free(struct image *image);
