#include "tools/launcher/bus/zap_auth.h"

#include "common/bus/bus_socket.h"

#include <errno.h>
#include <string.h>

/* Positions of the frames in a ZAP request. */
enum { REQUEST_ID = 1, CLIENT_KEY = 6, REQUEST_PARTS };

struct part {
    uint8_t bytes[KEY_BYTES];
    int size; /* the size that was sent, which may exceed the size of `bytes` */
};

void *zap_auth_open(void *context)
{
    void *zap_socket = zmq_socket(context, ZMQ_REP);
    bus_set_option(zap_socket, ZMQ_LINGER, 0);
    if (zmq_bind(zap_socket, "inproc://zeromq.zap.01") != 0)
        die(EXIT_FAULT, "cannot check keys: %s", zmq_strerror(errno));
    return zap_socket;
}

static bool read_request(void *zap_socket, struct part request[REQUEST_PARTS])
{
    int more = 1;
    for (size_t i = 0, size = sizeof more; more; i++) {
        struct part spare, *part = i < REQUEST_PARTS ? &request[i] : &spare;
        part->size = zmq_recv(zap_socket, part->bytes, sizeof part->bytes, ZMQ_DONTWAIT);
        if (part->size < 0)
            return false;
        zmq_getsockopt(zap_socket, ZMQ_RCVMORE, &more, &size);
    }
    return request[REQUEST_ID].size <= KEY_BYTES;
}

void zap_auth_reply(void *zap_socket, const struct bus_key *key)
{
    struct part request[REQUEST_PARTS] = {0};
    if (!read_request(zap_socket, request))
        return;
    uint8_t known[KEY_BYTES];
    bool admitted = zmq_z85_decode(known, key->peer_key) && request[CLIENT_KEY].size == KEY_BYTES &&
                    memcmp(request[CLIENT_KEY].bytes, known, KEY_BYTES) == 0;
    bus_send_part(zap_socket, "1.0", 3, ZMQ_SNDMORE);
    bus_send_part(zap_socket, request[REQUEST_ID].bytes, (size_t)request[REQUEST_ID].size,
                  ZMQ_SNDMORE);
    bus_send_part(zap_socket, admitted ? "200" : "400", 3, ZMQ_SNDMORE);
    bus_send_part(zap_socket, "", 0, ZMQ_SNDMORE); /* status text */
    bus_send_part(zap_socket, "", 0, ZMQ_SNDMORE); /* user id */
    bus_send_part(zap_socket, "", 0, 0);           /* metadata */
}
