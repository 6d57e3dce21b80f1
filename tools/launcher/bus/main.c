/* The message bus of a run: a single ZeroMQ XSUB/XPUB proxy, so that all subscribers see the
 * messages in the same order. */
#include "common/bus/bus.h"
#include "common/bus/bus_socket.h"
#include "common/bus/bus_tcp.h"
#include "common/messages/codec.h"
#include "common/util/stop_signal.h"
#include "tools/launcher/bus/zap_auth.h"

#include <errno.h>
#include <inttypes.h>

enum { SIGNAL_CHECK_MS = 200, SUBSCRIBE = 1 };
/* ZeroMQ disconnects a peer that sends a longer frame, before it allocates memory for it.
 * Subscribers send only subscriptions, so their limit is small. */
enum { MAX_FRAME_BYTES = 4 * MESSAGE_MAX_BYTES, MAX_SUBSCRIPTION_BYTES = 4096 };

struct proxy {
    void *in, *out, *zap_socket;
    struct bus_tcp tcp; /* the port is 0 if TCP is not used */
    int64_t sent[TOPIC_COUNT], dropped;
};

/* Binds the local endpoint and then the TCP one. A listener keeps the options that it was bound
 * with, so only the TCP endpoint requires a key. */
static void bind_or_exit(const struct proxy *proxy, void *socket, const char *folder,
                         const char *side, int64_t max_bytes)
{
    bus_set_option(socket, ZMQ_SNDHWM, BUS_QUEUE_MESSAGES);
    bus_set_option(socket, ZMQ_RCVHWM, BUS_QUEUE_MESSAGES);
    bus_set_option(socket, ZMQ_LINGER, BUS_LINGER_MS);
    zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &max_bytes, sizeof max_bytes);
    char *endpoint = bus_endpoint(folder, side);
    if (zmq_bind(socket, endpoint) != 0)
        die(EXIT_FAULT, "cannot bind %s: %s", endpoint, zmq_strerror(errno));
    free(endpoint);
    struct error error;
    if (proxy->tcp.port && !bus_tcp_attach(&proxy->tcp, socket, side, &error))
        die(EXIT_FAULT, "%s", error.text);
}

static void send_frame(struct proxy *proxy, const char *topic, const void *payload, size_t size)
{
    bus_send_part(proxy->out, topic, strlen(topic) + 1, ZMQ_SNDMORE);
    bus_send_part(proxy->out, payload, size, 0);
}

static void publish_from_proxy(struct proxy *proxy, struct message message)
{
    msgpack_sbuffer buffer = {0};
    message.seq = ++proxy->sent[message.topic];
    message_encode(&message, &buffer);
    send_frame(proxy, TOPICS[message.topic].name, buffer.data, buffer.size);
    msgpack_sbuffer_destroy(&buffer);
}

/* Counts a malformed message. It warns only when the count is a power of two, so that a flood does
 * not fill the log. */
static void count_drop(struct proxy *proxy)
{
    int64_t count = ++proxy->dropped;
    if (count & (count - 1))
        return;
    char *text = xformat("dropped %" PRId64 " so far: a message is two frames, a topic of under %d "
                         "bytes with a NUL after it, and a payload of at most %d bytes",
                         count, TOPIC_NAME_SIZE, MESSAGE_MAX_BYTES);
    publish_from_proxy(proxy, (struct message){TOPIC_EVENT, .event = {"bus", "warning", text,
                                                                      "messages_dropped"}});
    free(text);
}

static void forward(struct proxy *proxy)
{
    zmq_msg_t topic, payload;
    zmq_msg_init(&topic);
    zmq_msg_init(&payload);
    for (int i = 0; i < BUS_QUEUE_MESSAGES && zmq_msg_recv(&topic, proxy->in, ZMQ_DONTWAIT) >= 0;
         i++) {
        if (!bus_receive_rest(proxy->in, &topic, &payload)) {
            count_drop(proxy);
            continue;
        }
        bus_send_part(proxy->out, zmq_msg_data(&topic), zmq_msg_size(&topic), ZMQ_SNDMORE);
        while (zmq_msg_send(&payload, proxy->out, 0) < 0 && errno == EINTR)
            continue;
    }
    zmq_msg_close(&topic);
    zmq_msg_close(&payload);
}

/* Acknowledges a client's "hello." subscription, and requests the full map for each new subscriber
 * to `map`. */
static void answer_subscriptions(struct proxy *proxy)
{
    static const uint8_t empty_map = 0x80; /* {} in MessagePack */
    for (;;) {
        char request[TOPIC_NAME_SIZE + 1] = {0};
        if (zmq_recv(proxy->out, request, sizeof request - 1, ZMQ_DONTWAIT) < 0)
            return;
        const char *topic = request + 1;
        if (request[0] == SUBSCRIBE && strncmp(topic, "hello.", 6) == 0)
            send_frame(proxy, topic, &empty_map, 1);
        else if (request[0] == SUBSCRIBE && (!*topic || strcmp(topic, "map") == 0))
            publish_from_proxy(proxy, (struct message){TOPIC_RESEND, .resend = {"a new reader"}});
    }
}

static void serve(struct proxy *proxy)
{
    /* Subscribe to all topics, so that a publisher never has to wait for a subscription to reach
     * it. */
    bus_send_part(proxy->in, &(char){SUBSCRIBE}, 1, 0);
    zmq_pollitem_t items[] = {{.socket = proxy->in, .events = ZMQ_POLLIN},
                              {.socket = proxy->out, .events = ZMQ_POLLIN},
                              {.socket = proxy->zap_socket, .events = ZMQ_POLLIN}};
    while (!stop_signals_seen()) {
        if (zmq_poll(items, proxy->tcp.keyed ? 3 : 2, SIGNAL_CHECK_MS) <= 0)
            continue;
        if (items[2].revents)
            zap_auth_reply(proxy->zap_socket, &proxy->tcp.key);
        if (items[1].revents)
            answer_subscriptions(proxy);
        if (items[0].revents)
            forward(proxy);
    }
    forward(proxy); /* deliver the launcher's final messages */
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 4 || argv[1][0] == '-')
        die(EXIT_BAD_INPUT, "usage: %s FOLDER [HOST:PORT [KEY]]; `gradex` starts this itself",
            argv[0]);
    static struct proxy proxy;
    struct error error;
    if (argc > 2 && !bus_tcp_parse(&proxy.tcp, argv[2], KEY_ROBOT, argv[3], &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    stop_signals_catch();
    void *context = zmq_ctx_new();
    proxy.zap_socket = zap_auth_open(context);
    proxy.in = zmq_socket(context, ZMQ_XSUB);
    proxy.out = zmq_socket(context, ZMQ_XPUB);
    bus_set_option(proxy.out, ZMQ_XPUB_VERBOSE, 1);
    bind_or_exit(&proxy, proxy.in, argv[1], "in", MAX_FRAME_BYTES);
    bind_or_exit(&proxy, proxy.out, argv[1], "out", MAX_SUBSCRIPTION_BYTES);
    serve(&proxy);
    zmq_close(proxy.in);
    zmq_close(proxy.out);
    zmq_close(proxy.zap_socket);
    bus_end_context(context);
    return EXIT_DONE;
}
