#include "tools/lib/log/mcap_reader.h"

#include "tools/lib/log/cursor.h"
#include "tools/lib/log/mcap.h"

#include <inttypes.h>
#include <zlib.h>

enum { METADATA_VALUE_SIZE = 8192 };

struct mcap_reader {
    struct log_reader *log_reader;
    struct channels schemas, channels; /* a schema uses only `id` and `type` */
    struct buffer record, chunk;
    uint64_t offset; /* in the file, of the current record or of its chunk */
};

static void report_damage(struct mcap_reader *reader, const char *what)
{
    log_reader_report_damage(reader->log_reader, "%s at byte %" PRIu64, what, reader->offset);
}

static void parse_schema(struct mcap_reader *reader, struct cursor *body)
{
    struct channel schema = {cursor_number(body, 2)};
    cursor_copy_text(cursor_block(body), schema.type, sizeof schema.type);
    if (body->ok)
        channels_add(&reader->schemas, &schema);
}

static void parse_channel(struct mcap_reader *reader, struct cursor *body)
{
    struct channel channel = {cursor_number(body, 2)};
    const struct channel *schema = channels_find(&reader->schemas, cursor_number(body, 2));
    if (schema)
        memcpy(channel.type, schema->type, sizeof channel.type);
    cursor_copy_text(cursor_block(body), channel.topic, sizeof channel.topic);
    cursor_copy_text(cursor_block(body), channel.encoding, sizeof channel.encoding);
    if (body->ok)
        channels_add(&reader->channels, &channel);
}

static void parse_message(struct mcap_reader *reader, struct cursor *body)
{
    const struct channel *channel = channels_find(&reader->channels, cursor_number(body, 2));
    cursor_slice(body, 4); /* the sequence number */
    int64_t logged_ns = (int64_t)(cursor_number(body, 8) & INT64_MAX);
    cursor_slice(body, 8); /* the time of publishing */
    body->ok &= channel != NULL;
    if (body->ok)
        log_reader_deliver(reader->log_reader,
                           &(struct log_record){channel, logged_ns, body->at, body->left});
}

static void parse_metadata(struct mcap_reader *reader, struct cursor *body)
{
    char name[NAME_SIZE], key[NAME_SIZE], value[METADATA_VALUE_SIZE];
    cursor_copy_text(cursor_block(body), name, sizeof name);
    struct cursor pairs = cursor_block(body);
    while (pairs.left && reader->log_reader->on_metadata) {
        cursor_copy_text(cursor_block(&pairs), key, sizeof key);
        cursor_copy_text(cursor_block(&pairs), value, sizeof value);
        if (pairs.ok)
            reader->log_reader->on_metadata(reader->log_reader->receiver, name, key, value);
    }
    body->ok &= pairs.ok;
}

static void parse_record(struct mcap_reader *reader, uint64_t opcode, struct cursor body)
{
    if (opcode == MCAP_SCHEMA)
        parse_schema(reader, &body);
    else if (opcode == MCAP_CHANNEL)
        parse_channel(reader, &body);
    else if (opcode == MCAP_MESSAGE)
        parse_message(reader, &body);
    else if (opcode == MCAP_METADATA)
        parse_metadata(reader, &body);
    if (!body.ok)
        report_damage(reader, "it has a malformed record");
}

static void parse_chunk_records(struct mcap_reader *reader)
{
    struct cursor records = cursor_over(reader->chunk.at, reader->chunk.count);
    while (records.left && !reader->log_reader->stopped) {
        uint64_t opcode = cursor_number(&records, 1);
        struct cursor body = cursor_slice(&records, cursor_number(&records, 8));
        if (body.ok)
            parse_record(reader, opcode, body);
        else
            report_damage(reader, "it has a malformed chunk");
    }
}

static void parse_chunk(struct mcap_reader *reader, struct cursor body, bool is_truncated)
{
    char compression[16];
    cursor_slice(&body, 16); /* the start and end times */
    uint64_t size = cursor_number(&body, 8), crc = cursor_number(&body, 4);
    cursor_copy_text(cursor_block(&body), compression, sizeof compression);
    uint64_t compressed_size = cursor_number(&body, 8);
    struct cursor compressed = cursor_slice(&body, is_truncated ? body.left : compressed_size);
    enum codec codec = decompress_codec_from_name(compression);
    if (codec == CODEC_UNKNOWN) {
        log_reader_report_damage(reader->log_reader,
                                 "its chunks are compressed with '%s', not zstd or lz4",
                                 compression);
        return;
    }
    struct buffer *chunk = &reader->chunk;
    bool complete =
        buffer_decompress(chunk, compressed.at, compressed.left, codec, size) && body.ok;
    /* A CRC of 0 means that the writer did not compute one. */
    bool intact = complete && (!crc || crc == crc32(0, chunk->at, (uInt)chunk->count));
    if (intact || is_truncated)
        parse_chunk_records(reader);
    else
        report_damage(reader, "it has a damaged chunk");
}

/* Returns false at the footer, or if the next record cannot be found. */
static bool read_record(struct mcap_reader *reader, FILE *in)
{
    uint8_t bytes[MCAP_PREFIX_BYTES];
    struct cursor prefix = cursor_over(bytes, fread(bytes, 1, sizeof bytes, in));
    uint64_t opcode = cursor_number(&prefix, 1), size = cursor_number(&prefix, 8);
    if (!prefix.ok || !opcode || size > MAX_RECORD_BYTES) {
        /* After a power cut, a file system may leave zeros in place of the end. */
        report_damage(reader, size > MAX_RECORD_BYTES ? "it has a record of over 256 MiB"
                                                      : "it is cut off");
        return false;
    }
    uint64_t closing = opcode == MCAP_FOOTER ? MCAP_MAGIC_BYTES : 0;
    bool complete = buffer_fill(&reader->record, in, size + closing);
    struct cursor body = cursor_over(reader->record.at, reader->record.count);
    if (!complete)
        report_damage(reader, "it is cut off in the record");
    if (opcode == MCAP_CHUNK)
        parse_chunk(reader, body, !complete);
    else if (complete)
        parse_record(reader, opcode, body);
    reader->offset += MCAP_PREFIX_BYTES + size;
    return complete && opcode != MCAP_FOOTER;
}

void mcap_read(FILE *in, struct log_reader *log_reader)
{
    struct mcap_reader reader = {.log_reader = log_reader, .offset = MCAP_MAGIC_BYTES};
    while (!log_reader->stopped && read_record(&reader, in))
        continue;
    free(reader.schemas.at);
    free(reader.channels.at);
    free(reader.record.at);
    free(reader.chunk.at);
}
