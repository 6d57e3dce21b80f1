/* CURVE alone lets in any client that knows the robot's public key. This answers ZeroMQ's
 * authentication protocol (ZAP, RFC 27), so that only the holder of stage.key gets in. */
#pragma once
#include "common/bus/bus_key.h"

/* Before any socket of the context is bound. Returns the socket to poll, for zmq_close. */
void *doorman_open(void *context);
void doorman_answer(void *doorman, const struct bus_key *key);
