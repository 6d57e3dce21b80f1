/* Writes an MCAP file in zstd chunks, with all CRCs and indexes. */
#pragma once
#include "common/bus/bus.h"

struct mcap_writer;

struct mcap_channel {
    const char *topic, *encoding;
    const char *schema_name, *schema_encoding, *schema;
    const char *const *metadata; /* pairs, as for mcap_add_metadata; may be NULL */
};

/* Creates a writer for the open file, which it does not close. The file's header gets the
 * `profile`, which may be empty, and `library`, the name of the writing program. Release with
 * mcap_writer_free. */
struct mcap_writer *mcap_writer_new(int fd, const char *profile, const char *library);
/* Frees the writer, and discards any data that it has not written. */
void mcap_writer_free(struct mcap_writer *writer);

/* Adds a Metadata record. `pairs` is key, value, key, value and so on, ending with NULL. */
void mcap_add_metadata(struct mcap_writer *writer, const char *name, const char *const *pairs);
/* Declares a topic, once and before its first message. An undeclared topic is taken for msgpack. */
void mcap_add_channel(struct mcap_writer *writer, const struct mcap_channel *channel);
/* Copies a message into the current chunk. `logged_ns` must not decrease between messages. */
void mcap_add_message(struct mcap_writer *writer, const struct frame *frame, int64_t logged_ns,
                      int64_t published_ns);
/* Returns the uncompressed size of the current chunk. */
size_t mcap_chunk_bytes(const struct mcap_writer *writer);

/* Only the next two functions write to the file. On failure they set errno and return false, and
 * the writer can then only be freed. */

/* Compresses and writes the current chunk. */
bool mcap_end_chunk(struct mcap_writer *writer);
/* Writes the last chunk, the summary and the footer. */
bool mcap_end_file(struct mcap_writer *writer);
