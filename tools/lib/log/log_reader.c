#include "tools/lib/log/log_reader.h"

#include <stdarg.h>

enum { FIRST_BUFFER_BYTES = 1 << 16 };

const struct channel *channels_find(const struct channels *channels, uint64_t id)
{
    for (size_t i = 0; i < channels->count; i++)
        if (channels->at[i].id == id)
            return &channels->at[i];
    return NULL;
}

void channels_add(struct channels *channels, const struct channel *channel)
{
    if (channels->count < MAX_CHANNELS && !channels_find(channels, channel->id))
        LIST_ADD(channels, *channel);
}

void log_reader_deliver(struct log_reader *reader, const struct log_record *record)
{
    reader->stopped = reader->stopped || !reader->on_record(reader->receiver, record);
}

void log_reader_report_damage(struct log_reader *reader, const char *format, ...)
{
    if (*reader->damage.text || reader->stopped)
        return;
    va_list args;
    va_start(args, format);
    vsnprintf(reader->damage.text, sizeof reader->damage.text, format, args);
    va_end(args);
}

bool buffer_fill(struct buffer *buffer, FILE *in, uint64_t size)
{
    buffer->count = 0;
    if (size > MAX_RECORD_BYTES)
        return false;
    while (buffer->count < size) {
        if (buffer->count == buffer->capacity) {
            buffer->capacity = buffer->capacity ? 2 * buffer->capacity : FIRST_BUFFER_BYTES;
            buffer->at = xrealloc(buffer->at, buffer->capacity, 1);
        }
        size_t wanted = (size < buffer->capacity ? (size_t)size : buffer->capacity) - buffer->count;
        size_t got = fread(buffer->at + buffer->count, 1, wanted, in);
        buffer->count += got;
        if (got < wanted)
            return false;
    }
    return true;
}

bool buffer_decompress(struct buffer *buffer, const void *bytes, size_t count, enum codec codec,
                       uint64_t size)
{
    buffer->count = 0;
    if (!count)
        return !size;
    FILE *in = decompress_open(fmemopen((void *)bytes, count, "r"), codec);
    bool whole = buffer_fill(buffer, in, size);
    fclose(in);
    return whole;
}
