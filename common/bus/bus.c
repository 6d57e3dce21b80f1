#include "common/bus/bus.h"

#include "common/bus/bus_socket.h"
#include "common/bus/bus_tcp.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

enum { RECONNECT_MS = 5, MAX_RECONNECT_MS = 100, MAX_DROP_WARNINGS = 5 };

struct bus {
    void *context, *sender, *receiver;
    zmq_msg_t topic, payload;
    msgpack_sbuffer buffer;
    int64_t last_seq[TOPIC_COUNT], dropped;
    bool publisher_ready; /* the bus has subscribed to what we publish */
};

char *bus_endpoint(const char *folder, const char *side)
{
    return xformat("ipc://%s/%s", folder, side);
}

static bool connect_to_folder(void *socket, const char *folder, const char *side,
                              struct error *error)
{
    bus_set_option(socket, ZMQ_RECONNECT_IVL, RECONNECT_MS);
    bus_set_option(socket, ZMQ_RECONNECT_IVL_MAX, MAX_RECONNECT_MS);
    char *endpoint = bus_endpoint(folder, side);
    bool ok = zmq_connect(socket, endpoint) == 0 ||
              fail(error, "cannot reach the bus at %s: %s", endpoint, zmq_strerror(errno));
    free(endpoint);
    return ok;
}

static bool connect_both(struct bus *bus, const char *address, struct error *error)
{
    if (!bus_is_tcp(address))
        return connect_to_folder(bus->sender, address, "in", error) &&
               connect_to_folder(bus->receiver, address, "out", error);
    struct bus_tcp tcp;
    const char *key_path = getenv("GRADEX_KEY");
    return bus_tcp_parse(&tcp, address, KEY_STAGE, key_path && *key_path ? key_path : NULL,
                         error) &&
           bus_tcp_probe(&tcp, error) && bus_tcp_attach(&tcp, bus->sender, "in", error) &&
           bus_tcp_attach(&tcp, bus->receiver, "out", error);
}

struct bus *bus_open(const char *address, struct error *error)
{
    struct bus *bus = xcalloc(1, sizeof *bus);
    bus->context = zmq_ctx_new();
    bus->sender = zmq_socket(bus->context, ZMQ_XPUB);
    bus->receiver = zmq_socket(bus->context, ZMQ_SUB);
    zmq_msg_init(&bus->topic);
    zmq_msg_init(&bus->payload);
    bus_set_option(bus->sender, ZMQ_SNDHWM, BUS_QUEUE_MESSAGES);
    bus_set_option(bus->sender, ZMQ_LINGER, BUS_LINGER_MS);
    bus_set_option(bus->receiver, ZMQ_RCVHWM, BUS_QUEUE_MESSAGES);
    bus_set_option(bus->receiver, ZMQ_LINGER, 0);
    if (connect_both(bus, address, error))
        return bus;
    bus_close(bus);
    return NULL;
}

void bus_close(struct bus *bus)
{
    zmq_msg_close(&bus->topic);
    zmq_msg_close(&bus->payload);
    zmq_close(bus->sender);
    zmq_close(bus->receiver);
    bus_end_context(bus->context);
    msgpack_sbuffer_destroy(&bus->buffer);
    free(bus);
}

void bus_subscribe_name(struct bus *bus, const char *name)
{
    /* ZeroMQ matches by prefix. Including the NUL byte makes the match exact. */
    zmq_setsockopt(bus->receiver, ZMQ_SUBSCRIBE, name ? name : "", name ? strlen(name) + 1 : 0);
}

void bus_subscribe(struct bus *bus, uint64_t topics)
{
    for (int topic = 0; topic < TOPIC_COUNT; topic++)
        if (topic_set_contains(topics, (enum topic)topic))
            bus_subscribe_name(bus, TOPICS[topic].name);
}

/* The bus subscribes to all topics of every client. Whatever we publish before that subscription
 * arrives is lost. */
static bool await_subscription(struct bus *bus, int64_t deadline_ns)
{
    zmq_pollitem_t item = {.socket = bus->sender, .events = ZMQ_POLLIN};
    char subscription[1];
    if (!bus->publisher_ready && zmq_poll(&item, 1, ms_until(deadline_ns)) > 0)
        bus->publisher_ready = zmq_recv(bus->sender, subscription, 1, ZMQ_DONTWAIT) >= 0;
    return bus->publisher_ready;
}

/* The bus answers a subscription to "hello.*" with a message on that topic. Subscriptions arrive in
 * order, so the answer proves that all earlier ones are active. */
bool bus_join(struct bus *bus, int timeout_ms)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_ms / 1e3);
    char name[TOPIC_NAME_SIZE];
    snprintf(name, sizeof name, "hello.%ld.%lld", (long)getpid(), (long long)deadline_ns);
    if (!await_subscription(bus, deadline_ns))
        return false;
    bus_subscribe_name(bus, name);
    struct frame frame;
    while (bus_receive_frame(bus, &frame, ms_until(deadline_ns)))
        if (strcmp(frame.topic, name) == 0)
            return true;
    return false;
}

void bus_publish_frame(struct bus *bus, const struct frame *frame)
{
    if (frame->size > MESSAGE_MAX_BYTES) {
        log_warning("not sending a %s message of %zu bytes; the limit is %d", frame->topic,
                    frame->size, MESSAGE_MAX_BYTES);
        return;
    }
    bus_send_part(bus->sender, frame->topic, strlen(frame->topic) + 1, ZMQ_SNDMORE);
    bus_send_part(bus->sender, frame->payload, frame->size, 0);
}

int64_t bus_publish(struct bus *bus, const struct message *message)
{
    struct message numbered = *message;
    numbered.seq = ++bus->last_seq[message->topic];
    char name[TOPIC_NAME_SIZE];
    message_topic_name(message, name);
    msgpack_sbuffer_clear(&bus->buffer);
    message_encode(&numbered, &bus->buffer);
    bus_publish_frame(bus, &(struct frame){name, bus->buffer.data, bus->buffer.size});
    return numbered.seq;
}

void bus_restart_numbering(struct bus *bus)
{
    memset(bus->last_seq, 0, sizeof bus->last_seq);
}

bool bus_wait(struct bus *bus, int other_fd, int timeout_ms)
{
    zmq_pollitem_t items[] = {{.socket = bus->receiver, .events = ZMQ_POLLIN},
                              {.fd = other_fd, .events = ZMQ_POLLIN}};
    return zmq_poll(items, other_fd < 0 ? 1 : 2, timeout_ms) > 0 && items[0].revents;
}

static void count_drop(struct bus *bus, const char *topic, const char *cause)
{
    if (++bus->dropped <= MAX_DROP_WARNINGS)
        log_warning("dropped a malformed %s message: %s", topic, cause);
}

/* Reads the rest of a message whose topic frame has been received. */
static bool receive_payload(struct bus *bus, struct frame *frame)
{
    bool valid = bus_receive_rest(bus->receiver, &bus->topic, &bus->payload);
    *frame = (struct frame){zmq_msg_data(&bus->topic), zmq_msg_data(&bus->payload),
                            zmq_msg_size(&bus->payload)};
    if (!valid)
        count_drop(bus, "bus", "expected two frames: a short topic with a NUL, and the payload");
    return valid;
}

bool bus_receive_frame(struct bus *bus, struct frame *frame, int timeout_ms)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_ms / 1e3);
    for (;;) {
        if (zmq_msg_recv(&bus->topic, bus->receiver, ZMQ_DONTWAIT) >= 0) {
            if (receive_payload(bus, frame))
                return true;
        } else if (timeout_ms == 0 || !bus_wait(bus, -1, ms_until(deadline_ns))) {
            return false;
        }
    }
}

bool bus_decode(struct bus *bus, const struct frame *frame, struct message *message)
{
    enum topic topic = topic_from_name(frame->topic);
    if (topic == TOPIC_COUNT)
        return false;
    struct error error;
    if (message_decode(message, topic, frame->payload, frame->size, &error))
        return true;
    count_drop(bus, TOPICS[topic].name, error.text);
    return false;
}

bool bus_receive(struct bus *bus, struct message *message, int timeout_ms)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_ms / 1e3);
    struct frame frame;
    while (bus_receive_frame(bus, &frame, ms_until(deadline_ns)))
        if (bus_decode(bus, &frame, message))
            return true;
    return false;
}

int64_t bus_dropped(const struct bus *bus)
{
    return bus->dropped;
}
