#include "tools/lib/log/decompress.h"

#include "common/util/alloc.h"

#include <assert.h>
#include <bzlib.h>
#include <errno.h>
#include <lz4frame.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>
#include <zstd.h>

enum { INPUT_BYTES = 1 << 15, GZIP_WINDOW = 16 + MAX_WBITS /* 16 selects the gzip header */ };
enum step { STEP_MORE, STEP_FRAME_END, STEP_DAMAGED };

struct decoder {
    FILE *source;
    enum codec codec;
    union {
        z_stream gzip;
        bz_stream bzip2;
        LZ4F_dctx *lz4;
        ZSTD_DCtx *zstd;
    };
    enum step state;
    size_t used, filled; /* bytes of `input` */
    char input[INPUT_BYTES];
};

/* Before a step, the sizes are the bytes available. After it, they are the bytes consumed and
 * produced. */
struct transfer {
    char *in, *out;
    size_t in_size, out_size;
};

enum codec decompress_detect_codec(const void *head, size_t size)
{
    static const char *const magic[] = {[CODEC_GZIP] = "\x1f\x8b\x08",
                                        [CODEC_BZIP2] = "BZh",
                                        [CODEC_LZ4] = "\x04\x22\x4d\x18",
                                        [CODEC_ZSTD] = "\x28\xb5\x2f\xfd"};
    for (int codec = CODEC_GZIP; codec < CODEC_UNKNOWN; codec++)
        if (size >= strlen(magic[codec]) && memcmp(head, magic[codec], strlen(magic[codec])) == 0)
            return (enum codec)codec;
    return CODEC_NONE;
}

enum codec decompress_codec_from_name(const char *name)
{
    static const char *const names[] = {"none", "gzip", "bz2", "lz4", "zstd"};
    if (!*name)
        return CODEC_NONE;
    for (int codec = CODEC_NONE; codec < CODEC_UNKNOWN; codec++)
        if (strcmp(name, names[codec]) == 0)
            return (enum codec)codec;
    return CODEC_UNKNOWN;
}

static enum step step_gzip(z_stream *stream, struct transfer *transfer)
{
    stream->next_in = (Bytef *)transfer->in;
    stream->avail_in = (uInt)transfer->in_size;
    stream->next_out = (Bytef *)transfer->out;
    stream->avail_out = (uInt)transfer->out_size;
    int status = inflate(stream, Z_NO_FLUSH);
    transfer->in_size -= stream->avail_in;
    transfer->out_size -= stream->avail_out;
    if (status == Z_STREAM_END)
        return inflateReset(stream) == Z_OK ? STEP_FRAME_END : STEP_DAMAGED;
    return status == Z_OK ? STEP_MORE : STEP_DAMAGED;
}

static enum step step_bzip2(bz_stream *stream, struct transfer *transfer)
{
    stream->next_in = transfer->in;
    stream->avail_in = (unsigned)transfer->in_size;
    stream->next_out = transfer->out;
    stream->avail_out = (unsigned)transfer->out_size;
    int status = BZ2_bzDecompress(stream);
    transfer->in_size -= stream->avail_in;
    transfer->out_size -= stream->avail_out;
    if (status != BZ_STREAM_END)
        return status == BZ_OK ? STEP_MORE : STEP_DAMAGED;
    BZ2_bzDecompressEnd(stream);
    return BZ2_bzDecompressInit(stream, 0, 0) == BZ_OK ? STEP_FRAME_END : STEP_DAMAGED;
}

static enum step step_lz4(LZ4F_dctx *context, struct transfer *transfer)
{
    size_t wanted = LZ4F_decompress(context, transfer->out, &transfer->out_size, transfer->in,
                                    &transfer->in_size, NULL);
    return LZ4F_isError(wanted) ? STEP_DAMAGED : wanted ? STEP_MORE : STEP_FRAME_END;
}

static enum step step_zstd(ZSTD_DCtx *context, struct transfer *transfer)
{
    ZSTD_inBuffer in = {transfer->in, transfer->in_size, 0};
    ZSTD_outBuffer out = {transfer->out, transfer->out_size, 0};
    size_t wanted = ZSTD_decompressStream(context, &out, &in);
    transfer->in_size = in.pos;
    transfer->out_size = out.pos;
    return ZSTD_isError(wanted) ? STEP_DAMAGED : wanted ? STEP_MORE : STEP_FRAME_END;
}

static enum step step(struct decoder *decoder, struct transfer *transfer)
{
    switch (decoder->codec) {
    case CODEC_GZIP:
        return step_gzip(&decoder->gzip, transfer);
    case CODEC_BZIP2:
        return step_bzip2(&decoder->bzip2, transfer);
    case CODEC_LZ4:
        return step_lz4(decoder->lz4, transfer);
    default:
        return step_zstd(decoder->zstd, transfer);
    }
}

/* A file may hold several frames in a row, as `cat a.gz b.gz` and parallel compressors make. */
static ssize_t read_decoded(void *cookie, char *out, size_t size)
{
    struct decoder *decoder = cookie;
    while (decoder->state != STEP_DAMAGED) {
        if (decoder->used == decoder->filled) {
            decoder->filled = fread(decoder->input, 1, INPUT_BYTES, decoder->source);
            decoder->used = 0;
        }
        if (!decoder->filled && decoder->state == STEP_FRAME_END)
            return 0;
        struct transfer transfer = {decoder->input + decoder->used, out,
                                    decoder->filled - decoder->used, size};
        decoder->state = step(decoder, &transfer);
        decoder->used += transfer.in_size;
        if (transfer.out_size)
            return (ssize_t)transfer.out_size;
        if (!transfer.in_size && decoder->state == STEP_MORE)
            decoder->state = STEP_DAMAGED;
    }
    errno = EBADMSG;
    return -1;
}

static int close_decoder(void *cookie)
{
    struct decoder *decoder = cookie;
    if (decoder->codec == CODEC_GZIP)
        inflateEnd(&decoder->gzip);
    else if (decoder->codec == CODEC_BZIP2)
        BZ2_bzDecompressEnd(&decoder->bzip2);
    else if (decoder->codec == CODEC_LZ4)
        LZ4F_freeDecompressionContext(decoder->lz4);
    else
        ZSTD_freeDCtx(decoder->zstd);
    int status = fclose(decoder->source);
    free(decoder);
    return status;
}

static bool start(struct decoder *decoder)
{
    switch (decoder->codec) {
    case CODEC_GZIP:
        return inflateInit2(&decoder->gzip, GZIP_WINDOW) == Z_OK;
    case CODEC_BZIP2:
        return BZ2_bzDecompressInit(&decoder->bzip2, 0, 0) == BZ_OK;
    case CODEC_LZ4:
        return !LZ4F_isError(LZ4F_createDecompressionContext(&decoder->lz4, LZ4F_VERSION));
    default:
        return (decoder->zstd = ZSTD_createDCtx()) != NULL;
    }
}

FILE *decompress_open(FILE *source, enum codec codec)
{
    assert(codec != CODEC_UNKNOWN);
    if (source && codec == CODEC_NONE)
        return source;
    struct decoder *decoder = xcalloc(1, sizeof *decoder);
    decoder->source = source;
    decoder->codec = codec;
    cookie_io_functions_t functions = {.read = read_decoded, .close = close_decoder};
    FILE *stream = source && start(decoder) ? fopencookie(decoder, "r", functions) : NULL;
    if (!stream)
        die(EXIT_FAULT, "no memory to decompress the log");
    return stream;
}

FILE *decompress_open_path(const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        error_set(error,
                  "%s is not a regular file; a log is read more than once, so save it to one first",
                  path);
        return NULL;
    }
    FILE *file = fopen(path, "rbe");
    if (!file) {
        error_set(error, "cannot open %s: %s", path, strerror(errno));
        return NULL;
    }
    char head[4];
    size_t size = fread(head, 1, sizeof head, file);
    fseek(file, 0, SEEK_SET);
    return decompress_open(file, decompress_detect_codec(head, size));
}
