/* A client of the run's bus. Each message is two frames: the topic with a NUL, and the payload. */
#pragma once
#include "common/messages/message.h"

struct bus;

/* As it came off the wire; valid until the next receive. */
struct frame {
    const char *topic;
    const void *payload;
    size_t size;
};

/* `address` is the run's private folder (bus_folder.h), or "tcp://HOST:PORT" (bus_tcp.h) with any
 * key file named in $GRADEX_KEY. Release with bus_close. */
struct bus *bus_open(const char *address, struct error *error);
void bus_close(struct bus *bus);
/* Where in a folder clients publish ("in") or subscribe ("out"); the caller frees it. */
char *bus_endpoint(const char *folder, const char *side);

/* `topics` is a set of TOPIC_BIT. */
void bus_subscribe(struct bus *bus, uint64_t topics);
/* One topic by its full name, or every topic for NULL. */
void bus_subscribe_name(struct bus *bus, const char *name);
/* Waits until the bus has our subscriptions and takes what we publish. Drops what comes first. */
bool bus_join(struct bus *bus, int timeout_ms);

/* Numbers the message, sends it and returns its seq. */
int64_t bus_publish(struct bus *bus, const struct message *message);
void bus_publish_frame(struct bus *bus, const struct frame *frame);
/* Starts every topic from 1 again, as a new process would. */
void bus_restart_numbering(struct bus *bus);

/* False on a timeout or a signal, or when `other_fd` (-1 for none) is readable first. */
bool bus_wait(struct bus *bus, int other_fd, int timeout_ms);
bool bus_receive_frame(struct bus *bus, struct frame *frame, int timeout_ms);
/* False for a topic that is not ours, and for a malformed message, which is counted. */
bool bus_decode(struct bus *bus, const struct frame *frame, struct message *message);
/* The two together, passing over what does not decode. Release with message_free. */
bool bus_receive(struct bus *bus, struct message *message, int timeout_ms);
int64_t bus_dropped(const struct bus *bus);
