#include "tools/replay/import/rosbag.h"

#include "common/util/stamp.h"
#include "tools/lib/log/cursor.h"

#include <inttypes.h>

#define VERSION_LINE "V2.0\n"
enum op { OP_MESSAGE = 2, OP_BAG_HEADER = 3, OP_INDEX = 4, OP_CHUNK = 5, OP_CONNECTION = 7 };
enum { INDEX_ENTRY_BYTES = 12 };

struct reader {
    struct log_reader *reading;
    struct channels connections;
    struct buffer header, data, chunk;
    uint64_t offset, index_offset;
};

static void note_damage(struct reader *reader, const char *what)
{
    reading_note_damage(reader->reading, "%s at byte %" PRIu64, what, reader->offset);
}

/* A header is a row of "name=value" blocks. The result is not `ok` if the name is not there. */
static struct cursor field(struct cursor header, const char *name_and_sign)
{
    while (header.left) {
        struct cursor pair = cursor_block(&header);
        if (cursor_equals(cursor_take(&pair, strlen(name_and_sign)), name_and_sign))
            return pair;
    }
    return (struct cursor){0};
}

static uint64_t number_field(struct cursor header, const char *name_and_sign, size_t size)
{
    struct cursor value = field(header, name_and_sign);
    return cursor_number(&value, size);
}

static void take_connection(struct reader *reader, struct cursor header, struct cursor data)
{
    struct channel channel = {number_field(header, "conn=", 4), .encoding = "ros1"};
    cursor_copy_text(field(header, "topic="), channel.topic, sizeof channel.topic);
    cursor_copy_text(field(data, "type="), channel.type, sizeof channel.type);
    channels_add(&reader->connections, &channel);
}

static void take_message(struct reader *reader, struct cursor header, struct cursor data)
{
    const struct channel *channel =
        channels_find(&reader->connections, number_field(header, "conn=", 4));
    uint64_t time = number_field(header, "time=", 8); /* seconds, then nanoseconds */
    int64_t logged_ns = (int64_t)(time & UINT32_MAX) * NS_PER_S + (int64_t)(time >> 32);
    if (channel)
        reading_deliver(reader->reading,
                        &(struct log_record){channel, logged_ns, data.at, data.left});
    else
        note_damage(reader, "it has a message of no known topic");
}

static void take_record(struct reader *reader, struct cursor header, struct cursor data)
{
    uint64_t op = number_field(header, "op=", 1);
    if (op == OP_MESSAGE)
        take_message(reader, header, data);
    else if (op == OP_CONNECTION)
        take_connection(reader, header, data);
    else if (op == OP_BAG_HEADER)
        reader->index_offset = number_field(header, "index_pos=", 8);
    else if (!op)
        note_damage(reader, "it has a malformed record");
}

static void take_chunk(struct reader *reader, struct cursor header, struct cursor data)
{
    char compression[16];
    cursor_copy_text(field(header, "compression="), compression, sizeof compression);
    enum codec codec = codec_named(compression);
    if (codec == CODEC_UNKNOWN) {
        reading_note_damage(reader->reading, "its chunks are compressed with '%s', not bz2 or lz4",
                            compression);
        return;
    }
    bool sound = buffer_decompress(&reader->chunk, data.at, data.left, codec,
                                   number_field(header, "size=", 4));
    struct cursor records = cursor_over(reader->chunk.at, reader->chunk.count);
    while (records.left && !reader->reading->stopped) {
        struct cursor inner_header = cursor_block(&records), inner_data = cursor_block(&records);
        if (records.ok)
            take_record(reader, inner_header, inner_data);
    }
    if (!sound || !records.ok)
        note_damage(reader, "it has a damaged chunk");
}

/* Where the file ends, more than any record may have. */
static uint64_t read_length(FILE *in)
{
    uint8_t bytes[4];
    struct cursor length = cursor_over(bytes, fread(bytes, 1, sizeof bytes, in));
    return length.left == sizeof bytes ? cursor_number(&length, sizeof bytes) : UINT64_MAX;
}

/* Bags from 2010 give too great a length for their index records, but the right count. */
static uint64_t read_data_length(struct cursor header, FILE *in)
{
    uint64_t length = read_length(in);
    return number_field(header, "op=", 1) == OP_INDEX
               ? INDEX_ENTRY_BYTES * number_field(header, "count=", 4)
               : length;
}

static bool read_record(struct reader *reader, FILE *in)
{
    int next = getc(in);
    if (next == EOF || ungetc(next, in) == EOF)
        return false;
    reader->data.count = 0;
    bool whole = buffer_fill(&reader->header, in, read_length(in));
    struct cursor header = cursor_over(reader->header.at, reader->header.count);
    whole = whole && header.left && buffer_fill(&reader->data, in, read_data_length(header, in));
    struct cursor data = cursor_over(reader->data.at, reader->data.count);
    if (!whole)
        note_damage(reader, "it is cut off or damaged in the record");
    if (number_field(header, "op=", 1) == OP_CHUNK)
        take_chunk(reader, header, data);
    else if (whole)
        take_record(reader, header, data);
    reader->offset += 4 + header.left + 4 + data.left;
    return whole;
}

void rosbag_read(FILE *in, struct log_reader *reading)
{
    struct reader reader = {.reading = reading, .offset = sizeof(ROSBAG_MAGIC VERSION_LINE) - 1};
    char version[sizeof VERSION_LINE] = "";
    if (!fgets(version, sizeof version, in) || strcmp(version, VERSION_LINE) != 0) {
        reading_note_damage(reading, "it is not of bag format 2.0; `rosbag fix` converts old bags");
        return;
    }
    while (!reading->stopped && read_record(&reader, in))
        continue;
    if (!reader.index_offset || reader.index_offset > reader.offset || ferror(in))
        note_damage(&reader, "it is cut off");
    free(reader.connections.at);
    free(reader.header.at);
    free(reader.data.at);
    free(reader.chunk.at);
}
