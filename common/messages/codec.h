/* Encodes messages as msgpack maps and decodes them, driven by the table in message.h. */
#pragma once
#include "common/messages/message.h"

#include <msgpack.h>

/* Appends the encoded payload to `out`. Texts are cut to their size limits, and bytes that are not
 * valid UTF-8 become `?`. */
void message_encode(const struct message *message, msgpack_sbuffer *out);
/* Writes the topic name that the message has on the bus, such as "scan" or "tick.base_d". */
void message_topic_name(const struct message *message, char name[TOPIC_NAME_SIZE]);

/* Decodes a payload, checking every type, length and limit. On success, release the message with
 * message_free. */
bool message_decode(struct message *message, enum topic topic, const void *payload, size_t size,
                    struct error *error);
/* Frees the texts and arrays of a decoded message. */
void message_free(struct message *message);

/* Parses a payload that consists of exactly one msgpack value of any type. The tree points into
 * `payload`. On success, release it with msgpack_unpacked_destroy. */
bool payload_unpack(msgpack_unpacked *tree, const void *payload, size_t size, struct error *error);
