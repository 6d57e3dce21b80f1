/* The decoders behind image.h that have a file of their own, and what they share. Each reads from
 * the start of the file. */
#pragma once
#include "tools/lib/mapfile/image.h"

#include <stdio.h>

enum image_part { IMAGE_HEADER_ONLY, IMAGE_WHOLE };

bool image_read_jpeg(struct image *image, FILE *in, enum image_part part, struct error *error);
bool image_read_bmp(struct image *image, FILE *in, enum image_part part, struct error *error);
bool image_read_tiff(struct image *image, FILE *in, enum image_part part, struct error *error);

/* Resets the image to this size, with no pixels. Returns false if the size is over the limits. */
bool image_set_size(struct image *image, size_t width, size_t height, struct error *error);

/* The mean of the colour channels, rounded to nearest. */
static inline uint8_t image_grey_of(unsigned red, unsigned green, unsigned blue)
{
    return (uint8_t)((red + green + blue + 1) / 3);
}
