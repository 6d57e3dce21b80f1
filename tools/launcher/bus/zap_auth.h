/* Authenticates TCP clients with the ZeroMQ Authentication Protocol (ZAP, ZeroMQ RFC 27). CURVE
 * encryption alone accepts any client that knows the robot's public key. This handler accepts only
 * the holder of stage.key. */
#pragma once
#include "common/bus/bus_key.h"

/* Call it before any socket of the context is bound. Returns the socket to poll, which the caller
 * closes with zmq_close. Exits on failure. */
void *zap_auth_open(void *context);
/* Answers one pending request. The client is accepted only if its key is `key->peer_key`. */
void zap_auth_reply(void *zap_socket, const struct bus_key *key);
