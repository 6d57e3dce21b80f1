/* One pass through a container of messages: MCAP, a ROS 1 bag or a ROS 2 database. */
#pragma once
#include "common/util/list.h"
#include "tools/lib/log/decompress.h"

enum { NAME_SIZE = 128, MAX_CHANNELS = 4096 };
/* Of one chunk or record, once decompressed. This bounds a reader's memory. */
#define MAX_RECORD_BYTES ((size_t)256 << 20)

struct channel {
    uint64_t id;
    char topic[NAME_SIZE], type[NAME_SIZE];
    char encoding[16]; /* "msgpack", "cdr", "ros1" or any other */
};
struct channels LIST_OF(struct channel);

/* NULL if there is none. */
const struct channel *channels_find(const struct channels *channels, uint64_t id);
/* Passes over one that is known already, and any beyond MAX_CHANNELS. */
void channels_add(struct channels *channels, const struct channel *channel);

struct log_record {
    const struct channel *channel;
    int64_t logged_ns;
    const uint8_t *data;
    size_t size;
};

struct log_reader {
    /* Borrows the record, and returns false to hear no more. */
    bool (*take)(void *receiver, const struct log_record *record);
    /* Each pair of an MCAP Metadata record. May be NULL. */
    void (*take_metadata)(void *receiver, const char *name, const char *key, const char *value);
    void *receiver;

    bool stopped;
    struct error damage; /* the first that was met; the reader goes on where it can */
};

void reading_deliver(struct log_reader *reading, const struct log_record *record);
void reading_note_damage(struct log_reader *reading, const char *format, ...) PRINTF_LIKE(2);

struct buffer LIST_OF(uint8_t);

/* Replaces the content with up to `size` bytes of the stream; false if there were fewer, or if
 * `size` is over MAX_RECORD_BYTES. It grows as bytes arrive, never by what a file claims. */
bool buffer_fill(struct buffer *buffer, FILE *in, uint64_t size);
/* The same from compressed bytes. */
bool buffer_decompress(struct buffer *buffer, const void *bytes, size_t count, enum codec codec,
                       uint64_t size);
