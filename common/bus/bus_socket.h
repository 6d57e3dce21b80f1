/* What the bus and its clients both do with ZeroMQ's sockets. */
#pragma once
#include "common/util/error.h"

#include <zmq.h>

/* A full queue drops the newest. What is queued at exit gets this long to leave. */
enum { BUS_QUEUE_MESSAGES = 4000, BUS_LINGER_MS = 200 };

void bus_set_option(void *socket, int option, int value);
/* These three carry on after a signal. */
void bus_send_part(void *socket, const void *bytes, size_t size, int flags);
/* Reads what follows `topic`. False unless that made two frames, both within their limits. */
bool bus_receive_rest(void *socket, zmq_msg_t *topic, zmq_msg_t *payload);
void bus_end_context(void *context);
