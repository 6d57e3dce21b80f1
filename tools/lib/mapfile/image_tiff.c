/* Reads the first page of a TIFF image with libtiff. */
#include "common/util/alloc.h"
#include "tools/lib/mapfile/image_formats.h"

#include <errno.h>
#include <string.h>
#include <tiffio.h>
#include <unistd.h>

/* Before version 4.5, libtiff has only one error handler for the whole process. */
static _Thread_local char first_error[200];

static __attribute__((format(printf, 2, 0))) void on_error(const char *module, const char *format,
                                                           va_list arguments)
{
    (void)module;
    if (!*first_error)
        vsnprintf(first_error, sizeof first_error, format, arguments);
}

static bool fail_to_decode(struct error *error)
{
    return fail(error, "a TIFF image that is cut, damaged or of a rare kind (%s); save it as PNG",
                first_error);
}

/* libtiff multiplies the colours by the opacity, which is undone here. */
static void split_pixels(struct image *image, const uint32_t *pixels)
{
    image->grey = xcalloc(image->width * image->height, 1);
    image->alpha = xcalloc(image->width * image->height, 1);
    for (size_t i = 0; i < image->width * image->height; i++) {
        unsigned alpha = TIFFGetA(pixels[i]);
        unsigned grey =
            image_grey_of(TIFFGetR(pixels[i]), TIFFGetG(pixels[i]), TIFFGetB(pixels[i]));
        image->grey[i] = (uint8_t)(grey < alpha ? (grey * 255 + alpha / 2) / alpha : 255);
        image->alpha[i] = (uint8_t)alpha;
    }
}

static bool decode(struct image *image, TIFF *tiff, enum image_part part, struct error *error)
{
    uint32_t width = 0, height = 0;
    uint16_t compression = COMPRESSION_NONE;
    TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &width);
    TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &height);
    TIFFGetField(tiff, TIFFTAG_COMPRESSION, &compression);
    if (!image_set_size(image, width, height, error))
        return false;
    if (part == IMAGE_HEADER_ONLY)
        return true;
    image->is_lossy = compression == COMPRESSION_JPEG || compression == COMPRESSION_OJPEG;
    uint32_t *pixels = xcalloc(image->width * image->height, sizeof *pixels);
    bool ok = TIFFReadRGBAImageOriented(tiff, width, height, pixels, ORIENTATION_TOPLEFT, 1);
    if (ok)
        split_pixels(image, pixels);
    free(pixels);
    return ok || fail_to_decode(error);
}

bool image_read_tiff(struct image *image, FILE *in, enum image_part part, struct error *error)
{
    int descriptor = fileno(in);
    if (lseek(descriptor, 0, SEEK_SET) != 0)
        return fail(error, "%s; check `image:`", strerror(errno));
    *first_error = '\0';
    TIFFSetErrorHandler(on_error);
    TIFFSetWarningHandler(NULL);
    TIFF *tiff = TIFFFdOpen(descriptor, "image", "rm"); /* m: do not map the file into memory */
    if (!tiff)
        return fail_to_decode(error);
    bool ok = decode(image, tiff, part, error);
    TIFFCleanup(tiff); /* leaves the file open */
    return ok;
}
