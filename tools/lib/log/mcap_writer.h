/* Writes MCAP: zstd chunks of msgpack messages, with every CRC and index. */
#pragma once
#include "common/bus/bus.h"

struct mcap_writer;

/* Borrows the file. Release with mcap_writer_free. */
struct mcap_writer *mcap_writer_new(int fd, const char *library);
void mcap_writer_free(struct mcap_writer *writer);

/* `pairs` is key, value, key, value and so on, up to a NULL. */
void mcap_add_metadata(struct mcap_writer *writer, const char *name, const char *const *pairs);
/* Into the chunk in hand. `logged_ns` must not fall from one message to the next. */
void mcap_add_message(struct mcap_writer *writer, const struct frame *frame, int64_t logged_ns,
                      int64_t published_ns);
size_t mcap_chunk_bytes(const struct mcap_writer *writer);

/* Only these two write to the file. On failure errno says why, and the writer is of no more use. */
bool mcap_end_chunk(struct mcap_writer *writer);
bool mcap_end_file(struct mcap_writer *writer);
