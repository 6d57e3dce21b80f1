/* Reads a Windows or OS/2 BMP image: with a palette, plain or run-length encoded, or with 16, 24 or
 * 32 bits per pixel. The libraries that read all of these come with a whole graphics toolkit. */
#include "common/util/alloc.h"
#include "tools/lib/mapfile/image_formats.h"

#include <string.h>

enum { PIXELS_OFFSET_AT = 10, FILE_HEADER_BYTES = 14 };
/* The sizes of the second header tell its version. */
enum { CORE_HEADER_BYTES = 12, INFO_HEADER_BYTES = 40, ALPHA_HEADER_BYTES = 56 };
enum { PLAIN, RLE8, RLE4, BIT_FIELDS };
enum { END_OF_ROW, END_OF_IMAGE, SKIP };
enum { RED, GREEN, BLUE, ALPHA, CHANNELS };

struct bmp_reader {
    FILE *in;
    struct image *image;
    uint32_t pixels_offset, header_bytes, bits, compression, colours, masks[CHANNELS];
    bool top_row_first;
    uint8_t palette[256]; /* grey values */
};

/* Reads a little-endian number. The caller checks feof. */
static uint32_t read_number(FILE *in, unsigned bytes)
{
    uint32_t value = 0;
    for (unsigned i = 0; i < bytes; i++)
        value |= ((uint32_t)getc_unlocked(in) & 0xff) << 8 * i;
    return value;
}

static void skip(FILE *in, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        getc_unlocked(in);
}

static void read_masks(struct bmp_reader *reader)
{
    static const uint32_t FIVE_BITS[CHANNELS] = {0x7c00, 0x3e0, 0x1f};
    static const uint32_t EIGHT_BITS[CHANNELS] = {0xff0000, 0xff00, 0xff};
    memcpy(reader->masks, reader->bits == 16 ? FIVE_BITS : EIGHT_BITS, sizeof reader->masks);
    if (reader->compression != BIT_FIELDS)
        return;
    for (int i = 0; i < (reader->header_bytes >= ALPHA_HEADER_BYTES ? CHANNELS : ALPHA); i++)
        reader->masks[i] = read_number(reader->in, 4);
}

static bool is_supported(const struct bmp_reader *reader)
{
    uint32_t bits = reader->bits;
    if (reader->compression == RLE8 || reader->compression == RLE4)
        return bits == (reader->compression == RLE8 ? 8 : 4);
    if (bits == 16 || bits == 24 || bits == 32)
        return reader->compression == PLAIN || reader->compression == BIT_FIELDS;
    return reader->compression == PLAIN && bits && 8 % bits == 0;
}

static bool read_header(struct bmp_reader *reader, struct error *error)
{
    FILE *in = reader->in;
    skip(in, PIXELS_OFFSET_AT);
    reader->pixels_offset = read_number(in, 4);
    reader->header_bytes = read_number(in, 4);
    bool is_core = reader->header_bytes == CORE_HEADER_BYTES;
    uint32_t width = read_number(in, is_core ? 2 : 4);
    int64_t height = (int32_t)read_number(in, is_core ? 2 : 4);
    skip(in, 2); /* the number of planes */
    reader->bits = read_number(in, 2);
    if (!is_core) {
        reader->compression = read_number(in, 4);
        skip(in, 12); /* the size of the pixel data, and the print resolution */
        reader->colours = read_number(in, 4);
        skip(in, 4);
    }
    read_masks(reader);
    if (feof(in) || (!is_core && reader->header_bytes < INFO_HEADER_BYTES))
        return fail(error, "the BMP header is cut or damaged; save the image again");
    if (!is_supported(reader))
        return fail(error, "a rare kind of BMP image (%u bits, compression %u); save it as PNG",
                    reader->bits, reader->compression);
    reader->top_row_first = height < 0;
    return image_set_size(reader->image, width, (size_t)llabs(height), error);
}

static void read_palette(struct bmp_reader *reader)
{
    uint32_t most = 1U << reader->bits;
    uint32_t count = reader->colours && reader->colours < most ? reader->colours : most;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t colour =
            read_number(reader->in, reader->header_bytes == CORE_HEADER_BYTES ? 3 : 4);
        reader->palette[i] = image_grey_of(colour >> 16 & 0xff, colour >> 8 & 0xff, colour & 0xff);
    }
}

/* `row` counts in the order of the file. */
static size_t pixel_index(const struct bmp_reader *reader, size_t x, size_t row)
{
    const struct image *image = reader->image;
    return (reader->top_row_first ? row : image->height - 1 - row) * image->width + x;
}

/* Sets a pixel from the `n`th palette index of a series. `byte` holds that index. */
static void set_indexed(struct bmp_reader *reader, size_t x, size_t row, uint32_t byte, size_t n)
{
    size_t shift = 8 - reader->bits - n * reader->bits % 8;
    if (x < reader->image->width)
        reader->image->grey[pixel_index(reader, x, row)] =
            reader->palette[byte >> shift & ((1U << reader->bits) - 1)];
}

/* Reads `count` palette indices, and the padding up to a multiple of `alignment` bytes. */
static void read_indexed(struct bmp_reader *reader, size_t x, size_t row, size_t count,
                         size_t alignment)
{
    uint32_t byte = 0;
    for (size_t n = 0; n < count; n++) {
        if (n * reader->bits % 8 == 0)
            byte = read_number(reader->in, 1);
        set_indexed(reader, x + n, row, byte, n);
    }
    skip(reader->in, -((count * reader->bits + 7) / 8) % alignment);
}

/* Scales the bits under the mask to 0..255. */
static uint8_t channel(uint32_t pixel, uint32_t mask)
{
    return (uint8_t)(mask ? ((uint64_t)(pixel & mask) * 255 + mask / 2) / mask : 0);
}

static void read_colour_row(struct bmp_reader *reader, size_t row)
{
    struct image *image = reader->image;
    const uint32_t *masks = reader->masks;
    for (size_t x = 0; x < image->width; x++) {
        uint32_t pixel = read_number(reader->in, reader->bits / 8);
        size_t i = pixel_index(reader, x, row);
        image->grey[i] = image_grey_of(channel(pixel, masks[RED]), channel(pixel, masks[GREEN]),
                                       channel(pixel, masks[BLUE]));
        if (image->alpha)
            image->alpha[i] = channel(pixel, masks[ALPHA]);
    }
    skip(reader->in, -(image->width * reader->bits / 8) % 4);
}

static void read_rows(struct bmp_reader *reader)
{
    for (size_t row = 0; row < reader->image->height && !feof(reader->in); row++)
        if (reader->bits <= 8)
            read_indexed(reader, 0, row, reader->image->width, 4);
        else
            read_colour_row(reader, row);
}

/* Each pair of bytes is a count and the indices to repeat, or 0 and a command. A command above SKIP
 * is the number of plain indices that follow. Skipped pixels have the palette's first colour. */
static void read_runs(struct bmp_reader *reader)
{
    FILE *in = reader->in;
    memset(reader->image->grey, reader->palette[0], reader->image->width * reader->image->height);
    for (size_t x = 0, row = 0; row < reader->image->height && !feof(in) && !ferror(in);) {
        uint32_t count = read_number(in, 1), value = read_number(in, 1);
        if (count) {
            for (size_t n = 0; n < count; n++)
                set_indexed(reader, x++, row, value, n);
        } else if (value == END_OF_ROW) {
            x = 0;
            row++;
        } else if (value == END_OF_IMAGE) {
            return;
        } else if (value == SKIP) {
            x += read_number(in, 1);
            row += read_number(in, 1);
        } else {
            read_indexed(reader, x, row, value, 2);
            x += value;
        }
    }
}

static bool read_pixels(struct bmp_reader *reader)
{
    struct image *image = reader->image;
    if (fseeko(reader->in, FILE_HEADER_BYTES + (off_t)reader->header_bytes, SEEK_SET) != 0)
        return false;
    if (reader->bits <= 8)
        read_palette(reader);
    if (feof(reader->in) || fseeko(reader->in, reader->pixels_offset, SEEK_SET) != 0)
        return false;
    image->grey = xcalloc(image->width * image->height, 1);
    if (reader->masks[ALPHA])
        image->alpha = xcalloc(image->width * image->height, 1);
    if (reader->compression == RLE8 || reader->compression == RLE4)
        read_runs(reader);
    else
        read_rows(reader);
    return !feof(reader->in) && !ferror(reader->in);
}

bool image_read_bmp(struct image *image, FILE *in, enum image_part part, struct error *error)
{
    struct bmp_reader reader = {in, image};
    return read_header(&reader, error) &&
           (part == IMAGE_HEADER_ONLY || read_pixels(&reader) ||
            fail(error, "a BMP image that is cut or damaged; copy or save it again"));
}
