#include "tools/lib/log/mcap_writer.h"

#include "tools/lib/log/log_reader.h"
#include "tools/lib/log/mcap.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

enum { ZSTD_LEVEL = 3, MAX_TOPICS = 1000, FOOTER_BYTES = 20 };

/* A topic has one channel and one schema. Their id is its index in the list, plus 1. */
struct topic_entry {
    char name[TOPIC_NAME_SIZE];
    uint64_t messages;
    struct buffer index; /* the Message Index entries for the current chunk */
};

struct mcap_writer {
    int fd;
    uint64_t written;      /* bytes */
    uLong crc;             /* of the current section, up to the last write */
    struct buffer pending; /* bytes not yet written to the file */
    struct buffer chunk, compressed;
    ZSTD_CCtx *zstd;
    struct LIST_OF(struct topic_entry) topics;
    struct buffer schemas, channels, chunk_indexes, metadata_indexes; /* for the summary */
    uint64_t messages, chunks, metadata;
    int64_t first_ns, chunk_first_ns, last_ns;
};

static void reserve(struct buffer *out, size_t size)
{
    if (out->at && size <= out->capacity - out->count)
        return;
    out->capacity = 2 * out->count + size + 1;
    out->at = xrealloc(out->at, out->capacity, 1);
}

static void put_bytes(struct buffer *out, const void *bytes, size_t size)
{
    reserve(out, size);
    if (size)
        memcpy(out->at + out->count, bytes, size);
    out->count += size;
}

/* Appends a little-endian integer of `size` bytes. */
static void put_uint(struct buffer *out, uint64_t number, size_t size)
{
    assert(size <= sizeof number);
    for (size_t i = 0; i < size; i++)
        LIST_ADD(out, (uint8_t)(number >> 8 * i));
}

static void put_block(struct buffer *out, const void *bytes, size_t size)
{
    put_uint(out, size, 4);
    put_bytes(out, bytes, size);
}

static void put_text(struct buffer *out, const char *text)
{
    put_block(out, text, strlen(text));
}

/* `pairs` is key, value, key, value and so on, ending with NULL. It may be NULL itself. */
static void put_map(struct buffer *out, const char *const *pairs)
{
    struct buffer map = {0};
    for (; pairs && *pairs; pairs++)
        put_text(&map, *pairs);
    put_block(out, map.at, map.count);
    free(map.at);
}

/* Returns where the record starts, for end_record to fill in its length. */
static size_t begin_record(struct buffer *out, enum mcap_opcode opcode)
{
    put_uint(out, opcode, 1);
    put_uint(out, 0, 8);
    return out->count - MCAP_PREFIX_BYTES;
}

/* Fills in the record's length field. Returns the size of the whole record. */
static size_t end_record(struct buffer *out, size_t start)
{
    assert(start + MCAP_PREFIX_BYTES <= out->count);
    size_t end = out->count;
    out->count = start + 1;
    put_uint(out, end - start - MCAP_PREFIX_BYTES, 8);
    out->count = end;
    return end - start;
}

static uint64_t file_offset(const struct mcap_writer *writer)
{
    return writer->written + writer->pending.count;
}

/* Returns the CRC of the current section, including the pending bytes. */
static uLong section_crc(const struct mcap_writer *writer)
{
    const struct buffer *pending = &writer->pending;
    return crc32(writer->crc, pending->at, (uInt)pending->count);
}

static bool write_pending(struct mcap_writer *writer)
{
    struct buffer *pending = &writer->pending;
    for (size_t done = 0; done < pending->count;) {
        ssize_t count = write(writer->fd, pending->at + done, pending->count - done);
        if (count < 0 && errno != EINTR)
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    writer->crc = section_crc(writer);
    writer->written += pending->count;
    pending->count = 0;
    return true;
}

struct mcap_writer *mcap_writer_new(int fd, const char *profile, const char *library)
{
    struct mcap_writer *writer = xcalloc(1, sizeof *writer);
    writer->fd = fd;
    writer->zstd = ZSTD_createCCtx();
    if (!writer->zstd)
        die(EXIT_FAULT, "no memory to compress the log");
    put_bytes(&writer->pending, MCAP_MAGIC, MCAP_MAGIC_BYTES);
    size_t start = begin_record(&writer->pending, MCAP_HEADER);
    put_text(&writer->pending, profile);
    put_text(&writer->pending, library);
    end_record(&writer->pending, start);
    return writer;
}

void mcap_writer_free(struct mcap_writer *writer)
{
    struct buffer *buffers[] = {&writer->pending,         &writer->chunk,    &writer->compressed,
                                &writer->schemas,         &writer->channels, &writer->chunk_indexes,
                                &writer->metadata_indexes};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        free(buffers[i]->at);
    for (size_t i = 0; i < writer->topics.count; i++)
        free(writer->topics.at[i].index.at);
    free(writer->topics.at);
    ZSTD_freeCCtx(writer->zstd);
    free(writer);
}

void mcap_add_metadata(struct mcap_writer *writer, const char *name, const char *const *pairs)
{
    struct buffer *out = &writer->pending, *index = &writer->metadata_indexes;
    size_t index_start = begin_record(index, MCAP_METADATA_INDEX);
    put_uint(index, file_offset(writer), 8);
    size_t start = begin_record(out, MCAP_METADATA);
    put_text(out, name);
    put_map(out, pairs);
    put_uint(index, end_record(out, start), 8);
    put_text(index, name);
    end_record(index, index_start);
    writer->metadata++;
}

/* Ends a Schema or Channel record of the summary, and also copies it to the data section. The copy
 * is outside the chunks, so that a damaged chunk loses only its own messages. */
static void end_and_copy_record(struct mcap_writer *writer, struct buffer *summary, size_t start)
{
    size_t size = end_record(summary, start);
    put_bytes(&writer->pending, summary->at + start, size);
}

void mcap_add_channel(struct mcap_writer *writer, const struct mcap_channel *channel)
{
    struct topic_entry entry = {0};
    snprintf(entry.name, sizeof entry.name, "%s", channel->topic);
    LIST_ADD(&writer->topics, entry);
    struct buffer *schemas = &writer->schemas, *channels = &writer->channels;
    size_t start = begin_record(schemas, MCAP_SCHEMA);
    put_uint(schemas, writer->topics.count, 2);
    put_text(schemas, channel->schema_name);
    put_text(schemas, channel->schema_encoding);
    put_text(schemas, channel->schema);
    end_and_copy_record(writer, schemas, start);
    start = begin_record(channels, MCAP_CHANNEL);
    put_uint(channels, writer->topics.count, 2);
    put_uint(channels, writer->topics.count, 2);
    put_text(channels, channel->topic);
    put_text(channels, channel->encoding);
    put_map(channels, channel->metadata);
    end_and_copy_record(writer, channels, start);
}

void mcap_add_message(struct mcap_writer *writer, const struct frame *frame, int64_t logged_ns,
                      int64_t published_ns)
{
    size_t index = 0;
    while (index < writer->topics.count && strcmp(writer->topics.at[index].name, frame->topic) != 0)
        index++;
    if (index == MAX_TOPICS)
        return;
    /* Msgpack needs no schema, but PlotJuggler skips a channel without one. */
    if (index == writer->topics.count)
        mcap_add_channel(writer,
                         &(struct mcap_channel){frame->topic, "msgpack", frame->topic, "", ""});
    struct topic_entry *topic = &writer->topics.at[index];
    struct buffer *chunk = &writer->chunk;
    if (!writer->messages++)
        writer->first_ns = logged_ns;
    if (!chunk->count)
        writer->chunk_first_ns = logged_ns;
    writer->last_ns = logged_ns;
    put_uint(&topic->index, (uint64_t)logged_ns, 8);
    put_uint(&topic->index, chunk->count, 8);
    size_t start = begin_record(chunk, MCAP_MESSAGE);
    put_uint(chunk, index + 1, 2);
    put_uint(chunk, ++topic->messages, 4);
    put_uint(chunk, (uint64_t)logged_ns, 8);
    put_uint(chunk, (uint64_t)published_ns, 8);
    put_bytes(chunk, frame->payload, frame->size);
    end_record(chunk, start);
}

size_t mcap_chunk_bytes(const struct mcap_writer *writer)
{
    return writer->chunk.count;
}

static void put_chunk_times(struct buffer *out, const struct mcap_writer *writer)
{
    put_uint(out, (uint64_t)writer->chunk_first_ns, 8);
    put_uint(out, (uint64_t)writer->last_ns, 8);
}

static size_t put_chunk(struct mcap_writer *writer)
{
    struct buffer *out = &writer->pending, *chunk = &writer->chunk,
                  *compressed = &writer->compressed;
    compressed->count = 0;
    reserve(compressed, ZSTD_compressBound(chunk->count));
    compressed->count = ZSTD_compressCCtx(writer->zstd, compressed->at, compressed->capacity,
                                          chunk->at, chunk->count, ZSTD_LEVEL);
    if (ZSTD_isError(compressed->count))
        die(EXIT_FAULT, "cannot compress the log: %s", ZSTD_getErrorName(compressed->count));
    size_t start = begin_record(out, MCAP_CHUNK);
    put_chunk_times(out, writer);
    put_uint(out, chunk->count, 8);
    put_uint(out, crc32(0, chunk->at, (uInt)chunk->count), 4);
    put_text(out, "zstd");
    put_uint(out, compressed->count, 8);
    put_bytes(out, compressed->at, compressed->count);
    return end_record(out, start);
}

/* Appends to `offsets` the file offset of each channel's Message Index record. */
static void put_message_indexes(struct mcap_writer *writer, struct buffer *offsets)
{
    for (size_t i = 0; i < writer->topics.count; i++) {
        struct buffer *index = &writer->topics.at[i].index;
        if (!index->count)
            continue;
        put_uint(offsets, i + 1, 2);
        put_uint(offsets, file_offset(writer), 8);
        size_t start = begin_record(&writer->pending, MCAP_MESSAGE_INDEX);
        put_uint(&writer->pending, i + 1, 2);
        put_block(&writer->pending, index->at, index->count);
        end_record(&writer->pending, start);
        index->count = 0;
    }
}

bool mcap_end_chunk(struct mcap_writer *writer)
{
    if (!writer->chunk.count)
        return write_pending(writer);
    struct buffer offsets = {0}, *index = &writer->chunk_indexes;
    size_t start = begin_record(index, MCAP_CHUNK_INDEX);
    put_chunk_times(index, writer);
    put_uint(index, file_offset(writer), 8);
    put_uint(index, put_chunk(writer), 8);
    uint64_t indexes_offset = file_offset(writer);
    put_message_indexes(writer, &offsets);
    put_block(index, offsets.at, offsets.count);
    put_uint(index, file_offset(writer) - indexes_offset, 8);
    put_text(index, "zstd");
    put_uint(index, writer->compressed.count, 8);
    put_uint(index, writer->chunk.count, 8);
    end_record(index, start);
    free(offsets.at);
    writer->chunks++;
    writer->chunk.count = 0;
    return write_pending(writer);
}

static void put_statistics(struct buffer *out, const struct mcap_writer *writer)
{
    size_t start = begin_record(out, MCAP_STATISTICS), topics = writer->topics.count;
    put_uint(out, writer->messages, 8);
    put_uint(out, topics, 2); /* schemas */
    put_uint(out, topics, 4); /* channels */
    put_uint(out, 0, 4);      /* attachments */
    put_uint(out, writer->metadata, 4);
    put_uint(out, writer->chunks, 4);
    put_uint(out, (uint64_t)writer->first_ns, 8);
    put_uint(out, (uint64_t)writer->last_ns, 8);
    put_uint(out, topics * (2 + 8), 4);
    for (size_t i = 0; i < topics; i++) {
        put_uint(out, i + 1, 2);
        put_uint(out, writer->topics.at[i].messages, 8);
    }
    end_record(out, start);
}

/* Returns the offset of the Summary Offset records, which come last. */
static uint64_t put_summary(struct mcap_writer *writer)
{
    struct buffer statistics = {0}, offsets = {0};
    put_statistics(&statistics, writer);
    const struct buffer *groups[] = {&writer->schemas, &writer->channels, &statistics,
                                     &writer->chunk_indexes, &writer->metadata_indexes};
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        if (!groups[i]->count)
            continue;
        size_t start = begin_record(&offsets, MCAP_SUMMARY_OFFSET);
        put_uint(&offsets, groups[i]->at[0], 1); /* the group's opcode */
        put_uint(&offsets, file_offset(writer), 8);
        put_uint(&offsets, groups[i]->count, 8);
        end_record(&offsets, start);
        put_bytes(&writer->pending, groups[i]->at, groups[i]->count);
    }
    uint64_t offset = file_offset(writer);
    put_bytes(&writer->pending, offsets.at, offsets.count);
    free(offsets.at);
    free(statistics.at);
    return offset;
}

bool mcap_end_file(struct mcap_writer *writer)
{
    struct buffer *out = &writer->pending;
    if (!mcap_end_chunk(writer))
        return false;
    size_t start = begin_record(out, MCAP_DATA_END);
    put_uint(out, writer->crc, 4);
    end_record(out, start);
    if (!write_pending(writer))
        return false;
    writer->crc = 0;
    uint64_t summary_offset = file_offset(writer), offsets_offset = put_summary(writer);
    put_uint(out, MCAP_FOOTER, 1);
    put_uint(out, FOOTER_BYTES, 8);
    put_uint(out, summary_offset, 8);
    put_uint(out, offsets_offset, 8);
    put_uint(out, section_crc(writer), 4);
    put_bytes(out, MCAP_MAGIC, MCAP_MAGIC_BYTES);
    return write_pending(writer);
}
