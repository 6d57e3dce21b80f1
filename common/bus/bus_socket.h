/* ZeroMQ socket helpers that are shared by the bus and its clients. Those that can block try again
 * when a signal interrupts them. */
#pragma once
#include "common/util/error.h"

#include <zmq.h>

/* A full queue drops new messages. At exit, queued messages get BUS_LINGER_MS to be sent. */
enum { BUS_QUEUE_MESSAGES = 4000, BUS_LINGER_MS = 200 };

/* Sets an integer socket option. */
void bus_set_option(void *socket, int option, int value);
/* Sends one ZeroMQ frame; `flags` are those of zmq_send. */
void bus_send_part(void *socket, const void *bytes, size_t size, int flags);
/* Receives the frames that follow `topic`. Returns false unless the message has exactly two frames,
 * a topic that ends in a NUL byte and a payload, both within their size limits. */
bool bus_receive_rest(void *socket, zmq_msg_t *topic, zmq_msg_t *payload);
/* Destroys a ZeroMQ context whose sockets have been closed. */
void bus_end_context(void *context);
