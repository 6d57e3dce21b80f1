#include "common/bus/bus_socket.h"

#include "common/messages/message.h"

#include <errno.h>
#include <string.h>

void bus_set_option(void *socket, int option, int value)
{
    zmq_setsockopt(socket, option, &value, sizeof value);
}

void bus_send_part(void *socket, const void *bytes, size_t size, int flags)
{
    while (zmq_send(socket, bytes, size, flags) < 0 && errno == EINTR)
        continue;
}

bool bus_receive_rest(void *socket, zmq_msg_t *topic, zmq_msg_t *payload)
{
    size_t parts = 1, size = zmq_msg_size(topic);
    for (bool more = zmq_msg_more(topic); more; parts++) {
        while (zmq_msg_recv(payload, socket, 0) < 0 && errno == EINTR)
            continue;
        more = zmq_msg_more(payload);
    }
    bool valid_topic = size <= TOPIC_NAME_SIZE && strnlen(zmq_msg_data(topic), size) + 1 == size;
    return parts == 2 && valid_topic && zmq_msg_size(payload) <= MESSAGE_MAX_BYTES;
}

void bus_end_context(void *context)
{
    while (zmq_ctx_term(context) != 0 && errno == EINTR)
        continue;
}
