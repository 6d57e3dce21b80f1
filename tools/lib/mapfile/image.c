#include "tools/lib/mapfile/image.h"

#include "common/util/alloc.h"
#include "tools/lib/mapfile/image_formats.h"

#include <ctype.h>
#include <errno.h>
#include <png.h>
#include <stdlib.h>
#include <string.h>

bool image_set_size(struct image *image, size_t width, size_t height, struct error *error)
{
    if (!width || !height || width > IMAGE_MAX_SIDE || height > IMAGE_MAX_SIDE ||
        width * height > IMAGE_MAX_PIXELS)
        return fail(
            error,
            "%zu x %zu pixels, but the limit is 1 to %d a side and %d in all; crop or scale it",
            width, height, IMAGE_MAX_SIDE, IMAGE_MAX_PIXELS);
    *image = (struct image){width, height};
    return true;
}

/* Skips a zero byte, so that digits and white space in UTF-16 are read like ASCII. */
static int read_char(FILE *in)
{
    int c = getc_unlocked(in);
    return c ? c : getc_unlocked(in);
}

/* Skips white space and comments, then reads a number and the one character after it. Returns -1
 * if there is no number. */
static int64_t read_number(FILE *in)
{
    int c = read_char(in);
    for (bool comment = false; c != EOF && (comment || c == '#' || isspace(c)); c = read_char(in))
        comment = c == '#' || (comment && c != '\n' && c != '\r');
    int64_t value = isdigit(c) ? 0 : -1;
    for (; isdigit(c); c = read_char(in))
        value = value < INT32_MAX / 10 ? value * 10 + (c - '0') : INT32_MAX;
    if (c == '#')
        while (c != EOF && c != '\n' && c != '\r')
            c = read_char(in);
    return value;
}

static int64_t read_sample(FILE *in, bool as_text, int64_t max_value)
{
    if (as_text)
        return read_number(in);
    int high = max_value > 255 ? getc_unlocked(in) : 0, low = getc_unlocked(in);
    return low == EOF ? -1 : high * 256 + low;
}

/* Skips the LF of a header that ends in CR LF. Such a file has more bytes than its pixels need. */
static void skip_line_feed(FILE *in, int64_t pixel_bytes)
{
    off_t start = ftello(in);
    char ending[2];
    bool has_extra_byte = fseeko(in, 0, SEEK_END) == 0 && ftello(in) - start > pixel_bytes;
    if (fseeko(in, start - 1, SEEK_SET) != 0 || fread(ending, 1, 2, in) != 2 || !has_extra_byte ||
        memcmp(ending, "\r\n", 2) != 0)
        fseeko(in, start, SEEK_SET);
}

/* `kind` is the digit of the magic number: P2 and P5 are grey, and P3 and P6 are colour. */
static bool read_netpbm(struct image *image, FILE *in, int kind, enum image_part part,
                        struct error *error)
{
    bool as_text = kind == '2' || kind == '3';
    int64_t channels = kind == '3' || kind == '6' ? 3 : 1;
    int64_t width = read_number(in), height = read_number(in), max_value = read_number(in);
    if (width < 0 || height < 0 || max_value < 1 || max_value > 65535)
        return fail(error, "the header is cut or damaged; save the image again");
    if (!image_set_size(image, (size_t)width, (size_t)height, error))
        return false;
    if (part == IMAGE_HEADER_ONLY)
        return true;
    image->grey = xcalloc(image->width * image->height, 1);
    if (!as_text)
        skip_line_feed(in, width * height * channels * (max_value > 255 ? 2 : 1));
    for (size_t i = 0; i < image->width * image->height; i++) {
        int64_t sum = 0;
        for (int64_t channel = 0; channel < channels; channel++) {
            int64_t sample = read_sample(in, as_text, max_value);
            if (sample < 0 || sample > max_value)
                return fail(error, "cut or damaged at row %zu of %zu; copy or save it again",
                            i / image->width + 1, image->height);
            sum += sample;
        }
        int64_t max_sum = max_value * channels;
        image->grey[i] = (uint8_t)((sum * 255 + max_sum / 2) / max_sum); /* rounds to nearest */
    }
    return true;
}

static void on_png_error(png_structp png, png_const_charp text)
{
    error_set(png_get_error_ptr(png), "cut or damaged (%s); copy or save it again", text);
    png_longjmp(png, 1);
}

static void on_png_warning(png_structp png, png_const_charp text)
{
    (void)png, (void)text;
}

static void split_rgba(struct image *image, const uint8_t *rgba)
{
    image->grey = xcalloc(image->width * image->height, 1);
    image->alpha = xcalloc(image->width * image->height, 1);
    for (size_t i = 0; i < image->width * image->height; i++, rgba += 4) {
        image->grey[i] = image_grey_of(rgba[0], rgba[1], rgba[2]);
        image->alpha[i] = rgba[3];
    }
}

/* libpng's simplified API is not used because it corrects gamma, which would change the grey value
 * 205 that means "unknown". */
static bool decode_png(struct image *image, png_structp png, png_infop info, enum image_part part,
                       uint8_t **rgba)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    png_read_info(png, info);
    if (!image_set_size(image, png_get_image_width(png, info), png_get_image_height(png, info),
                        png_get_error_ptr(png)))
        return false;
    if (part == IMAGE_HEADER_ONLY)
        return true;
    png_set_expand(png);
    png_set_scale_16(png);
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, 255, PNG_FILLER_AFTER);
    int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    *rgba = xcalloc(image->width * image->height, 4);
    for (size_t row = 0; row < (size_t)passes * image->height; row++)
        png_read_row(png, *rgba + row % image->height * image->width * 4, NULL);
    split_rgba(image, *rgba);
    return true;
}

static bool read_png(struct image *image, FILE *in, enum image_part part, struct error *error)
{
    png_structp png =
        png_create_read_struct(PNG_LIBPNG_VER_STRING, error, on_png_error, on_png_warning);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    uint8_t *rgba = NULL;
    if (info) {
        png_init_io(png, in);
        png_set_sig_bytes(png, 2);
    }
    bool ok = info ? decode_png(image, png, info, part, &rgba) : fail(error, "out of memory");
    png_destroy_read_struct(&png, &info, NULL);
    free(rgba);
    return ok;
}

static const struct {
    char magic[3];
    bool (*read)(struct image *image, FILE *in, enum image_part part, struct error *error);
} BINARY_FORMATS[] = {{"\xff\xd8", image_read_jpeg},
                      {"BM", image_read_bmp},
                      {"II", image_read_tiff},
                      {"MM", image_read_tiff}};

static bool read_by_content(struct image *image, FILE *in, enum image_part part,
                            struct error *error)
{
    char magic[3] = "";
    if (fread(magic, 1, 2, in) && fseeko(in, 0, SEEK_SET) != 0)
        return fail(error, "%s; check `image:`", strerror(errno));
    for (size_t i = 0; i < COUNT_OF(BINARY_FORMATS); i++)
        if (strcmp(magic, BINARY_FORMATS[i].magic) == 0)
            return BINARY_FORMATS[i].read(image, in, part, error);
    /* An editor may have put a byte-order mark before a text image. */
    int first = read_char(in);
    for (int i = 0; i < 3 && first > 0 && strchr("\xef\xbb\xbf\xfe\xff", first); i++)
        first = read_char(in);
    int second = read_char(in);
    if (first == 'P' && second > 0 && strchr("2356", second))
        return read_netpbm(image, in, second, part, error);
    if (first == 0x89 && second == 'P')
        return read_png(image, in, part, error);
    if (ferror(in))
        return fail(error, "%s; check `image:`", strerror(errno));
    if (first == EOF)
        return fail(error, "the file is empty; copy or save it again");
    return fail(error, "not a PGM, PPM, PNG, JPEG, BMP or TIFF image; convert it to one of those");
}

static bool read_part(struct image *image, const char *path, enum image_part part,
                      struct error *error)
{
    *image = (struct image){0};
    FILE *in = fopen(path, "rbe");
    if (!in)
        return fail(error, "cannot open the image %s: %s; check `image:`", path, strerror(errno));
    bool ok = read_by_content(image, in, part, error);
    fclose(in);
    return ok || fail(error, "%s: %s", path, error->text);
}

bool image_read_size(struct image *image, const char *path, struct error *error)
{
    return read_part(image, path, IMAGE_HEADER_ONLY, error);
}

bool image_read(struct image *image, const char *path, struct error *error)
{
    return read_part(image, path, IMAGE_WHOLE, error);
}

void image_free(struct image *image)
{
    free(image->grey);
    free(image->alpha);
    *image = (struct image){0};
}
