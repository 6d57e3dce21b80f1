/* What the readers of MCAP files, ROS 1 bags and ROS 2 databases have in common: the channel table,
 * the callbacks of one sequential pass, and a buffer of bounded size. */
#pragma once
#include "common/util/list.h"
#include "tools/lib/log/decompress.h"

enum { NAME_SIZE = 128, MAX_CHANNELS = 4096 };
/* The limit for one decompressed chunk or record. It bounds a reader's memory. */
#define MAX_RECORD_BYTES ((size_t)256 << 20)

/* One topic of a log. ROS 1 calls this a connection. */
struct channel {
    uint64_t id;
    char topic[NAME_SIZE], type[NAME_SIZE];
    char encoding[16]; /* "msgpack", "cdr", "ros1" or any other */
};
struct channels LIST_OF(struct channel);

/* Returns the channel with this id, or NULL. The pointer is valid until the next channels_add. */
const struct channel *channels_find(const struct channels *channels, uint64_t id);
/* Copies the channel, unless its id is known or the table is full. The caller frees `at`. */
void channels_add(struct channels *channels, const struct channel *channel);

/* One message, still serialised. */
struct log_record {
    const struct channel *channel;
    int64_t logged_ns; /* when it was recorded, which may differ from the stamp inside it */
    const uint8_t *data;
    size_t size;
};

struct log_reader {
    /* Borrows the record. Returns false to stop reading. */
    bool (*on_record)(void *receiver, const struct log_record *record);
    /* Called for each key and value of an MCAP Metadata record. May be NULL. */
    void (*on_metadata)(void *receiver, const char *name, const char *key, const char *value);
    void *receiver;

    bool stopped;
    struct error damage; /* the first damage found, or empty; reading continues if possible */
};

/* Passes the record to on_record, unless reading has been stopped. */
void log_reader_deliver(struct log_reader *reader, const struct log_record *record);
/* Sets `damage`, unless it is already set or reading has been stopped. */
void log_reader_report_damage(struct log_reader *reader, const char *format, ...) PRINTF_LIKE(2);

/* Starts zeroed. The owner frees `at`. */
struct buffer LIST_OF(uint8_t);

/* Replaces the content with up to `size` bytes of the stream. Returns false if there were fewer, or
 * if `size` exceeds MAX_RECORD_BYTES. The buffer grows only as bytes arrive, so a corrupt length
 * field cannot cause a large allocation. */
bool buffer_fill(struct buffer *buffer, FILE *in, uint64_t size);
/* Like buffer_fill, but reads from `count` compressed bytes. `size` is the decompressed size. */
bool buffer_decompress(struct buffer *buffer, const void *bytes, size_t count, enum codec codec,
                       uint64_t size);
