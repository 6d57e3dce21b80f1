#include "tools/launcher/bus/zap_auth.h"

#include "common/bus/bus_socket.h"

#include <errno.h>
#include <string.h>

enum { REQUEST_ID = 1, CLIENT_KEY = 6, REQUEST_PARTS };

struct part {
    uint8_t bytes[KEY_BYTES];
    int size; /* as it was sent, which may be more than was kept */
};

void *doorman_open(void *context)
{
    void *doorman = zmq_socket(context, ZMQ_REP);
    bus_set_option(doorman, ZMQ_LINGER, 0);
    if (zmq_bind(doorman, "inproc://zeromq.zap.01") != 0)
        die(EXIT_FAULT, "cannot check keys: %s", zmq_strerror(errno));
    return doorman;
}

static bool read_request(void *doorman, struct part request[REQUEST_PARTS])
{
    int more = 1;
    for (size_t i = 0, size = sizeof more; more; i++) {
        struct part spare, *part = i < REQUEST_PARTS ? &request[i] : &spare;
        part->size = zmq_recv(doorman, part->bytes, sizeof part->bytes, ZMQ_DONTWAIT);
        if (part->size < 0)
            return false;
        zmq_getsockopt(doorman, ZMQ_RCVMORE, &more, &size);
    }
    return request[REQUEST_ID].size <= KEY_BYTES;
}

void doorman_answer(void *doorman, const struct bus_key *key)
{
    struct part request[REQUEST_PARTS] = {0};
    if (!read_request(doorman, request))
        return;
    uint8_t known[KEY_BYTES];
    bool admitted = zmq_z85_decode(known, key->peer_key) && request[CLIENT_KEY].size == KEY_BYTES &&
                    memcmp(request[CLIENT_KEY].bytes, known, KEY_BYTES) == 0;
    bus_send_part(doorman, "1.0", 3, ZMQ_SNDMORE);
    bus_send_part(doorman, request[REQUEST_ID].bytes, (size_t)request[REQUEST_ID].size,
                  ZMQ_SNDMORE);
    bus_send_part(doorman, admitted ? "200" : "400", 3, ZMQ_SNDMORE);
    bus_send_part(doorman, "", 0, ZMQ_SNDMORE); /* no text, */
    bus_send_part(doorman, "", 0, ZMQ_SNDMORE); /* no user */
    bus_send_part(doorman, "", 0, 0);           /* and no metadata */
}
