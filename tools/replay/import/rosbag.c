#include "tools/replay/import/rosbag.h"

#include "common/util/stamp.h"
#include "tools/lib/log/cursor.h"

#include <inttypes.h>

#define VERSION_LINE "V2.0\n"
enum op { OP_MESSAGE = 2, OP_BAG_HEADER = 3, OP_INDEX = 4, OP_CHUNK = 5, OP_CONNECTION = 7 };
enum { INDEX_ENTRY_BYTES = 12 };

struct rosbag_reader {
    struct log_reader *log_reader;
    struct channels connections;
    struct buffer header, data, chunk;
    uint64_t offset, index_offset;
};

static void report_damage(struct rosbag_reader *reader, const char *what)
{
    log_reader_report_damage(reader->log_reader, "%s at byte %" PRIu64, what, reader->offset);
}

/* Returns the value of a header's "name=value" field. The result is not `ok` if it is missing. */
static struct cursor field(struct cursor header, const char *prefix)
{
    while (header.left) {
        struct cursor pair = cursor_block(&header);
        if (cursor_equals(cursor_slice(&pair, strlen(prefix)), prefix))
            return pair;
    }
    return (struct cursor){0};
}

static uint64_t number_field(struct cursor header, const char *prefix, size_t size)
{
    struct cursor value = field(header, prefix);
    return cursor_number(&value, size);
}

static void parse_connection(struct rosbag_reader *reader, struct cursor header, struct cursor data)
{
    struct channel channel = {number_field(header, "conn=", 4), .encoding = "ros1"};
    cursor_copy_text(field(header, "topic="), channel.topic, sizeof channel.topic);
    cursor_copy_text(field(data, "type="), channel.type, sizeof channel.type);
    channels_add(&reader->connections, &channel);
}

static void parse_message(struct rosbag_reader *reader, struct cursor header, struct cursor data)
{
    const struct channel *channel =
        channels_find(&reader->connections, number_field(header, "conn=", 4));
    uint64_t time = number_field(header, "time=", 8); /* seconds, then nanoseconds */
    int64_t logged_ns = (int64_t)(time & UINT32_MAX) * NS_PER_S + (int64_t)(time >> 32);
    if (channel)
        log_reader_deliver(reader->log_reader,
                           &(struct log_record){channel, logged_ns, data.at, data.left});
    else
        report_damage(reader, "it has a message with an unknown topic");
}

static void parse_record(struct rosbag_reader *reader, struct cursor header, struct cursor data)
{
    uint64_t op = number_field(header, "op=", 1);
    if (op == OP_MESSAGE)
        parse_message(reader, header, data);
    else if (op == OP_CONNECTION)
        parse_connection(reader, header, data);
    else if (op == OP_BAG_HEADER)
        reader->index_offset = number_field(header, "index_pos=", 8);
    else if (!op)
        report_damage(reader, "it has a malformed record");
}

static void parse_chunk(struct rosbag_reader *reader, struct cursor header, struct cursor data)
{
    char compression[16];
    cursor_copy_text(field(header, "compression="), compression, sizeof compression);
    enum codec codec = decompress_codec_from_name(compression);
    if (codec == CODEC_UNKNOWN) {
        log_reader_report_damage(
            reader->log_reader, "its chunks are compressed with '%s', not bz2 or lz4", compression);
        return;
    }
    bool valid = buffer_decompress(&reader->chunk, data.at, data.left, codec,
                                   number_field(header, "size=", 4));
    struct cursor records = cursor_over(reader->chunk.at, reader->chunk.count);
    while (records.left && !reader->log_reader->stopped) {
        struct cursor inner_header = cursor_block(&records), inner_data = cursor_block(&records);
        if (records.ok)
            parse_record(reader, inner_header, inner_data);
    }
    if (!valid || !records.ok)
        report_damage(reader, "it has a damaged chunk");
}

/* At the end of the file, returns a length that is too large for any record. */
static uint64_t read_length(FILE *in)
{
    uint8_t bytes[4];
    struct cursor length = cursor_over(bytes, fread(bytes, 1, sizeof bytes, in));
    return length.left == sizeof bytes ? cursor_number(&length, sizeof bytes) : UINT64_MAX;
}

/* Bags from 2010 overstate the length of their index records, but their entry count is right. */
static uint64_t read_data_length(struct cursor header, FILE *in)
{
    uint64_t length = read_length(in);
    return number_field(header, "op=", 1) == OP_INDEX
               ? INDEX_ENTRY_BYTES * number_field(header, "count=", 4)
               : length;
}

static bool read_record(struct rosbag_reader *reader, FILE *in)
{
    int next = getc(in);
    if (next == EOF || ungetc(next, in) == EOF)
        return false;
    reader->data.count = 0;
    bool complete = buffer_fill(&reader->header, in, read_length(in));
    struct cursor header = cursor_over(reader->header.at, reader->header.count);
    complete =
        complete && header.left && buffer_fill(&reader->data, in, read_data_length(header, in));
    struct cursor data = cursor_over(reader->data.at, reader->data.count);
    if (!complete)
        report_damage(reader, "it is cut off or damaged in the record");
    if (number_field(header, "op=", 1) == OP_CHUNK)
        parse_chunk(reader, header, data);
    else if (complete)
        parse_record(reader, header, data);
    reader->offset += 4 + header.left + 4 + data.left;
    return complete;
}

void rosbag_read(FILE *in, struct log_reader *log_reader)
{
    struct rosbag_reader reader = {.log_reader = log_reader,
                                   .offset = sizeof(ROSBAG_MAGIC VERSION_LINE) - 1};
    char version[sizeof VERSION_LINE] = "";
    if (!fgets(version, sizeof version, in) || strcmp(version, VERSION_LINE) != 0) {
        log_reader_report_damage(log_reader, "it is not of bag format 2.0; `rosbag fix OLD.bag "
                                             "NEW.bag` in ROS 1 converts format 1.2");
        return;
    }
    while (!log_reader->stopped && read_record(&reader, in))
        continue;
    if (!reader.index_offset || reader.index_offset > reader.offset || ferror(in))
        report_damage(&reader, "it is cut off");
    free(reader.connections.at);
    free(reader.header.at);
    free(reader.data.at);
    free(reader.chunk.at);
}
