/* A client of the run's publish-subscribe bus, which is built on ZeroMQ. Each message has two
 * ZeroMQ frames: the topic name followed by a NUL byte, and the msgpack payload. */
#pragma once
#include "common/messages/message.h"

struct bus;

/* An undecoded message. A received one is valid until the next receive on the same bus. */
struct frame {
    const char *topic;
    const void *payload;
    size_t size;
};

/* Connects to a bus, or returns NULL. `address` is the run's folder (see bus_folder.h) or
 * "tcp://HOST:PORT" (see bus_tcp.h). For TCP, $GRADEX_KEY may name a key file. Release the client
 * with bus_close. */
struct bus *bus_open(const char *address, struct error *error);
/* Gives queued messages a short time to be sent, then disconnects and frees the client. */
void bus_close(struct bus *bus);
/* Returns the ZeroMQ address in a bus folder where clients publish (`side` is "in") or subscribe
 * ("out"). The caller frees it. */
char *bus_endpoint(const char *folder, const char *side);

/* Subscribes to `topics`, a set of TOPIC_BIT. */
void bus_subscribe(struct bus *bus, uint64_t topics);
/* Subscribes to one topic by its full name, or to all topics if `name` is NULL. */
void bus_subscribe_name(struct bus *bus, const char *name);
/* Waits until the bus has registered our subscriptions and receives what we publish. Messages that
 * arrive before that are dropped. Returns false on a timeout or a signal. */
bool bus_join(struct bus *bus, int timeout_ms);

/* Sends the message with the topic's next sequence number, and returns that number. */
int64_t bus_publish(struct bus *bus, const struct message *message);
/* Sends a message that is already encoded. One that is too large is dropped with a warning. */
void bus_publish_frame(struct bus *bus, const struct frame *frame);
/* Restarts the sequence numbers of all topics at 1, as in a new process. */
void bus_restart_numbering(struct bus *bus);

/* Waits until a message can be received. Returns false on a timeout or a signal, or if `other_fd`
 * (-1 for none) becomes readable first. */
bool bus_wait(struct bus *bus, int other_fd, int timeout_ms);
/* Receives one message without decoding it. Returns false on a timeout or a signal. */
bool bus_receive_frame(struct bus *bus, struct frame *frame, int timeout_ms);
/* Decodes a frame; release the message with message_free. Returns false for an unknown topic, and
 * for a malformed message, which is counted as dropped. */
bool bus_decode(struct bus *bus, const struct frame *frame, struct message *message);
/* Receives and decodes one message, skipping those that cannot be decoded. Release it with
 * message_free. Returns false on a timeout or a signal. */
bool bus_receive(struct bus *bus, struct message *message, int timeout_ms);
/* Returns the number of malformed messages dropped so far. */
int64_t bus_dropped(const struct bus *bus);
