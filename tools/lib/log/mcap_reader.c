#include "tools/lib/log/mcap_reader.h"

#include "tools/lib/log/cursor.h"
#include "tools/lib/log/mcap.h"

#include <inttypes.h>
#include <zlib.h>

enum { METADATA_VALUE_SIZE = 8192 };

struct reader {
    struct log_reader *reading;
    struct channels schemas, channels; /* of a schema, only the id and the type */
    struct buffer record, chunk;
    uint64_t offset; /* of the record in hand, or of its chunk */
};

static void note_damage(struct reader *reader, const char *what)
{
    reading_note_damage(reader->reading, "%s at byte %" PRIu64, what, reader->offset);
}

static void take_schema(struct reader *reader, struct cursor *body)
{
    struct channel schema = {cursor_number(body, 2)};
    cursor_copy_text(cursor_block(body), schema.type, sizeof schema.type);
    if (body->ok)
        channels_add(&reader->schemas, &schema);
}

static void take_channel(struct reader *reader, struct cursor *body)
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

static void take_message(struct reader *reader, struct cursor *body)
{
    const struct channel *channel = channels_find(&reader->channels, cursor_number(body, 2));
    cursor_take(body, 4); /* the sequence number */
    int64_t logged_ns = (int64_t)(cursor_number(body, 8) & INT64_MAX);
    cursor_take(body, 8); /* the time of publishing */
    body->ok &= channel != NULL;
    if (body->ok)
        reading_deliver(reader->reading,
                        &(struct log_record){channel, logged_ns, body->at, body->left});
}

static void take_metadata(struct reader *reader, struct cursor *body)
{
    char name[NAME_SIZE], key[NAME_SIZE], value[METADATA_VALUE_SIZE];
    cursor_copy_text(cursor_block(body), name, sizeof name);
    struct cursor pairs = cursor_block(body);
    while (pairs.left && reader->reading->take_metadata) {
        cursor_copy_text(cursor_block(&pairs), key, sizeof key);
        cursor_copy_text(cursor_block(&pairs), value, sizeof value);
        if (pairs.ok)
            reader->reading->take_metadata(reader->reading->receiver, name, key, value);
    }
    body->ok &= pairs.ok;
}

static void take_record(struct reader *reader, uint64_t opcode, struct cursor body)
{
    if (opcode == MCAP_SCHEMA)
        take_schema(reader, &body);
    else if (opcode == MCAP_CHANNEL)
        take_channel(reader, &body);
    else if (opcode == MCAP_MESSAGE)
        take_message(reader, &body);
    else if (opcode == MCAP_METADATA)
        take_metadata(reader, &body);
    if (!body.ok)
        note_damage(reader, "it has a malformed record");
}

static void take_chunk_records(struct reader *reader)
{
    struct cursor records = cursor_over(reader->chunk.at, reader->chunk.count);
    while (records.left && !reader->reading->stopped) {
        uint64_t opcode = cursor_number(&records, 1);
        struct cursor body = cursor_take(&records, cursor_number(&records, 8));
        if (body.ok)
            take_record(reader, opcode, body);
        else
            note_damage(reader, "it has a malformed chunk");
    }
}

static void take_chunk(struct reader *reader, struct cursor body, bool is_cut)
{
    char compression[16];
    cursor_take(&body, 16); /* the first and the last time */
    uint64_t size = cursor_number(&body, 8), crc = cursor_number(&body, 4);
    cursor_copy_text(cursor_block(&body), compression, sizeof compression);
    uint64_t packed_size = cursor_number(&body, 8);
    struct cursor packed = cursor_take(&body, is_cut ? body.left : packed_size);
    enum codec codec = codec_named(compression);
    if (codec == CODEC_UNKNOWN) {
        reading_note_damage(reader->reading, "its chunks are compressed with '%s', not zstd or lz4",
                            compression);
        return;
    }
    struct buffer *chunk = &reader->chunk;
    bool sound = buffer_decompress(chunk, packed.at, packed.left, codec, size) && body.ok &&
                 (!crc || crc == crc32(0, chunk->at, (uInt)chunk->count));
    if (sound || is_cut)
        take_chunk_records(reader);
    else
        note_damage(reader, "it has a damaged chunk");
}

/* False at the footer, and where the file cannot be followed any further. */
static bool read_record(struct reader *reader, FILE *in)
{
    uint8_t bytes[MCAP_PREFIX_BYTES];
    struct cursor prefix = cursor_over(bytes, fread(bytes, 1, sizeof bytes, in));
    uint64_t opcode = cursor_number(&prefix, 1), size = cursor_number(&prefix, 8);
    if (!prefix.ok || !opcode || size > MAX_RECORD_BYTES) {
        /* After a power cut, a file system may leave zeros in place of the end. */
        note_damage(reader,
                    size > MAX_RECORD_BYTES ? "it has a record of over 256 MiB" : "it is cut off");
        return false;
    }
    uint64_t closing = opcode == MCAP_FOOTER ? MCAP_MAGIC_BYTES : 0;
    bool whole = buffer_fill(&reader->record, in, size + closing);
    struct cursor body = cursor_over(reader->record.at, reader->record.count);
    if (!whole)
        note_damage(reader, "it is cut off in the record");
    if (opcode == MCAP_CHUNK)
        take_chunk(reader, body, !whole);
    else if (whole)
        take_record(reader, opcode, body);
    reader->offset += MCAP_PREFIX_BYTES + size;
    return whole && opcode != MCAP_FOOTER;
}

void mcap_read(FILE *in, struct log_reader *reading)
{
    struct reader reader = {.reading = reading, .offset = MCAP_MAGIC_BYTES};
    while (!reading->stopped && read_record(&reader, in))
        continue;
    free(reader.schemas.at);
    free(reader.channels.at);
    free(reader.record.at);
    free(reader.chunk.at);
}
