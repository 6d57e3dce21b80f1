/* Messages to msgpack and back. */
#pragma once
#include "common/messages/message.h"

#include <msgpack.h>

/* Appends the message's payload. A text is cut at its limit, and what is not UTF-8 becomes `?`. */
void message_encode(const struct message *message, msgpack_sbuffer *out);
/* The name that it travels under. */
void message_topic_name(const struct message *message, char name[TOPIC_NAME_SIZE]);

/* Checks every type, length and limit. On success, release with message_free. */
bool message_decode(struct message *message, enum topic topic, const void *payload, size_t size,
                    struct error *error);
void message_free(struct message *message);

/* Any one msgpack value that fills the bytes. On success, release with msgpack_unpacked_destroy;
 * the tree points into `payload`. */
bool payload_unpack(msgpack_unpacked *tree, const void *payload, size_t size, struct error *error);
