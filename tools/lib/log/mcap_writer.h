/* Writes an MCAP file of msgpack messages in zstd chunks, with all CRCs and indexes. */
#pragma once
#include "common/bus/bus.h"

struct mcap_writer;

/* Creates a writer for the open file, which it does not close. `library` names the writing program
 * in the file's header. Release with mcap_writer_free. */
struct mcap_writer *mcap_writer_new(int fd, const char *library);
/* Frees the writer, and discards any data that it has not written. */
void mcap_writer_free(struct mcap_writer *writer);

/* Adds a Metadata record. `pairs` is key, value, key, value and so on, ending with NULL. */
void mcap_add_metadata(struct mcap_writer *writer, const char *name, const char *const *pairs);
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
