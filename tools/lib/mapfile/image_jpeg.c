/* Reads a JPEG image with libjpeg. Like map_server, it ignores the Exif orientation. */
#include "common/util/alloc.h"
#include "tools/lib/mapfile/image_formats.h"

#include <jpeglib.h>
/* This must follow jpeglib.h. */
#include <jerror.h>
#include <setjmp.h>

/* A progressive image has about ten scans, and each one takes a pass over all the pixels. */
enum { MAX_SCANS = 100 };

struct jpeg_reader {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    struct jpeg_progress_mgr progress;
    jmp_buf on_failure;
    struct error *error;
};

static _Noreturn void give_up(struct jpeg_reader *reader, const char *why)
{
    error_set(reader->error, "a JPEG image that is cut or damaged (%s); copy or save it again",
              why);
    longjmp(reader->on_failure, 1);
}

static void on_error(j_common_ptr jpeg)
{
    char text[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, text);
    give_up(jpeg->client_data, text);
}

/* libjpeg only warns of missing pixels, and paints them grey. That would remove a part of the
 * floor, so a warning is an error unless it is about the metadata. */
static void on_message(j_common_ptr jpeg, int level)
{
    int code = jpeg->err->msg_code;
    if (level < 0 && code != JWRN_JFIF_MAJOR && code != JWRN_ADOBE_XFORM)
        on_error(jpeg);
}

static void on_progress(j_common_ptr jpeg)
{
    struct jpeg_reader *reader = jpeg->client_data;
    if (reader->jpeg.input_scan_number > MAX_SCANS)
        give_up(reader, "too many scans");
}

/* A pixel is grey, RGB or CMYK. The inks are stored inverted, so 255 is no ink. */
static uint8_t pixel_grey(const JSAMPLE *pixel, size_t channels)
{
    if (channels < 3)
        return pixel[0];
    uint8_t grey = image_grey_of(pixel[0], pixel[1], pixel[2]);
    return (uint8_t)(channels == 3 ? grey : grey * pixel[3] / 255);
}

static void read_pixels(struct image *image, struct jpeg_decompress_struct *jpeg)
{
    jpeg_start_decompress(jpeg);
    size_t channels = (size_t)jpeg->output_components;
    JSAMPARRAY row = jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE,
                                             (JDIMENSION)(image->width * channels), 1);
    image->grey = xcalloc(image->width * image->height, 1);
    image->is_lossy = true;
    for (size_t y = 0; y < image->height; y++) {
        jpeg_read_scanlines(jpeg, row, 1);
        for (size_t x = 0; x < image->width; x++)
            image->grey[y * image->width + x] = pixel_grey(*row + x * channels, channels);
    }
}

static bool decode(struct image *image, struct jpeg_reader *reader, FILE *in, enum image_part part)
{
    if (setjmp(reader->on_failure))
        return false;
    jpeg_create_decompress(&reader->jpeg);
    reader->jpeg.progress = &reader->progress;
    jpeg_stdio_src(&reader->jpeg, in);
    jpeg_read_header(&reader->jpeg, TRUE);
    if (!image_set_size(image, reader->jpeg.image_width, reader->jpeg.image_height, reader->error))
        return false;
    if (part == IMAGE_WHOLE)
        read_pixels(image, &reader->jpeg);
    return true;
}

bool image_read_jpeg(struct image *image, FILE *in, enum image_part part, struct error *error)
{
    struct jpeg_reader reader = {.progress.progress_monitor = on_progress, .error = error};
    reader.jpeg.err = jpeg_std_error(&reader.errors);
    reader.jpeg.client_data = &reader;
    reader.errors.error_exit = on_error;
    reader.errors.emit_message = on_message;
    bool ok = decode(image, &reader, in, part);
    jpeg_destroy_decompress(&reader.jpeg);
    return ok;
}
