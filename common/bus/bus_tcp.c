#include "common/bus/bus_tcp.h"

#include "common/bus/bus_socket.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SCHEME "tcp://"
#define PROBE_TIMEOUT_S 60.0
#define ZAP_DOMAIN "gradex"
#define MONITOR_ENDPOINT "inproc://probe"
enum {
    /* A silent connection is closed and opened again after this time. TCP's own retransmission
     * delays would grow to minutes. */
    DEAD_LINK_MS = 3000,
    RECONNECT_MS = 100,
    MAX_HANG_UPS = 10, /* this many failed handshakes mean that the key is wrong */
    EVENT_TIMEOUT_MS = 1000,
    LOOPBACK_NETWORK = 127, /* the first byte of an IPv4 loopback address */
};

bool bus_is_tcp(const char *address)
{
    return strncmp(address, SCHEME, strlen(SCHEME)) == 0;
}

static bool is_loopback(const char *host)
{
    struct in_addr address;
    return strcmp(host, "[::1]") == 0 || (inet_pton(AF_INET, host, &address) == 1 &&
                                          ntohl(address.s_addr) >> 24 == LOOPBACK_NETWORK);
}

bool bus_tcp_parse(struct bus_tcp *tcp, const char *address, enum key_end end, const char *key_path,
                   struct error *error)
{
    *tcp = (struct bus_tcp){.end = end, .keyed = key_path != NULL};
    const char *host = address + (bus_is_tcp(address) ? strlen(SCHEME) : 0);
    const char *colon = strrchr(host, ':');
    char *rest;
    long port = strtol(colon ? colon + 1 : host, &rest, 10);
    if (*rest || port < 1 || port > 65534 || strpbrk(host, "/; ") ||
        strlen(host) >= sizeof tcp->host)
        return fail(error, "'%s' is not an address; write HOST:PORT, with a port from 1 to 65534",
                    address);
    tcp->port = (int)port;
    snprintf(tcp->host, sizeof tcp->host, "%.*s", colon ? (int)(colon - host) : 0, host);
    if (!*tcp->host || strcmp(tcp->host, "localhost") == 0)
        snprintf(tcp->host, sizeof tcp->host, "127.0.0.1");
    if (key_path)
        return bus_key_load(&tcp->key, end, key_path, error);
    return is_loopback(tcp->host) ||
           fail(error,
                "%s is not loopback, so it needs a key; run `gradex keys` and add --key %s.key",
                tcp->host, KEY_END_NAMES[end]);
}

static bool set_key(void *socket, int option, const char *text)
{
    return zmq_setsockopt(socket, option, text, KEY_TEXT_SIZE) == 0;
}

static bool set_keys(const struct bus_tcp *tcp, void *socket)
{
    bool secret_set = set_key(socket, ZMQ_CURVE_SECRETKEY, tcp->key.secret_key);
    if (tcp->end == KEY_STAGE)
        return secret_set && set_key(socket, ZMQ_CURVE_PUBLICKEY, tcp->key.public_key) &&
               set_key(socket, ZMQ_CURVE_SERVERKEY, tcp->key.peer_key);
    bus_set_option(socket, ZMQ_CURVE_SERVER, 1);
    return secret_set &&
           zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, ZAP_DOMAIN, strlen(ZAP_DOMAIN)) == 0;
}

bool bus_tcp_attach(const struct bus_tcp *tcp, void *socket, const char *side, struct error *error)
{
    if (tcp->keyed && !set_keys(tcp, socket))
        return fail(error, "this libzmq has no CURVE; install one built with libsodium");
    bus_set_option(socket, ZMQ_IPV6, *tcp->host == '[');
    bus_set_option(socket, ZMQ_RECONNECT_IVL, RECONNECT_MS);
    bus_set_option(socket, ZMQ_CONNECT_TIMEOUT, DEAD_LINK_MS);
    bus_set_option(socket, ZMQ_TCP_MAXRT, DEAD_LINK_MS);
    bus_set_option(socket, ZMQ_TCP_KEEPALIVE, 1);
    bus_set_option(socket, ZMQ_TCP_KEEPALIVE_IDLE, 1);
    bus_set_option(socket, ZMQ_TCP_KEEPALIVE_INTVL, 1);
    char endpoint[sizeof tcp->host + 32];
    int port = strcmp(side, "out") == 0 ? tcp->port + 1 : tcp->port;
    snprintf(endpoint, sizeof endpoint, SCHEME "%s:%d", tcp->host, port);
    if (tcp->end == KEY_STAGE)
        return zmq_connect(socket, endpoint) == 0 ||
               fail(error, "cannot reach %s: %s; check the address", endpoint, zmq_strerror(errno));
    return zmq_bind(socket, endpoint) == 0 ||
           fail(error,
                "cannot listen on %s: %s; give a numeric address of this computer and two "
                "consecutive free ports",
                endpoint, zmq_strerror(errno));
}

/* Returns a socket that is only used to bind or connect; it never carries a message. */
static void *open_probe(void *context)
{
    void *socket = zmq_socket(context, ZMQ_PUB);
    bus_set_option(socket, ZMQ_LINGER, 0);
    return socket;
}

bool bus_tcp_is_free(const struct bus_tcp *tcp, struct error *error)
{
    void *context = zmq_ctx_new(), *probe = open_probe(context);
    bool ok = bus_tcp_attach(tcp, probe, "in", error) && bus_tcp_attach(tcp, probe, "out", error);
    zmq_close(probe);
    bus_end_context(context);
    return ok;
}

/* Returns the next event from a socket monitor, or 0 on a timeout. An event has two frames, and the
 * first starts with the event number. */
static int next_event(void *events)
{
    uint16_t event = 0;
    if (zmq_recv(events, &event, sizeof event, 0) >= 0)
        zmq_recv(events, &(char){0}, 1, 0);
    return event;
}

static bool await_handshake(const struct bus_tcp *tcp, void *events, struct error *error)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(PROBE_TIMEOUT_S);
    int hang_ups = 0;
    bool warned = false;
    while (monotonic_ns() < deadline_ns && !stop_signals_seen()) {
        int event = next_event(events);
        if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED)
            return true;
        /* A server with a different key closes the connection without giving a reason. So does a
         * tunnel whose far end is not ready, so this case is retried a few times. */
        bool hung_up = event == ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;
        if (hung_up)
            hang_ups++;
        if ((event && !hung_up) || hang_ups == MAX_HANG_UPS)
            return fail(
                error,
                "%s:%d refuses the connection; give the stage.key that was made with the run's "
                "robot.key, or no key if the run has none",
                tcp->host, tcp->port);
        if (!event && !warned)
            log_warning("waiting for a run at %s:%d", tcp->host, tcp->port);
        warned |= !event;
    }
    return fail(error, "no run answers at %s:%d; start it with --listen", tcp->host, tcp->port);
}

bool bus_tcp_probe(const struct bus_tcp *tcp, struct error *error)
{
    void *context = zmq_ctx_new(), *probe = open_probe(context);
    void *events = zmq_socket(context, ZMQ_PAIR);
    zmq_socket_monitor(probe, MONITOR_ENDPOINT,
                       ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                           ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                           ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL);
    bus_set_option(events, ZMQ_RCVTIMEO, EVENT_TIMEOUT_MS);
    zmq_connect(events, MONITOR_ENDPOINT);
    bool ok = bus_tcp_attach(tcp, probe, "in", error) && await_handshake(tcp, events, error);
    zmq_socket_monitor(probe, NULL, 0);
    zmq_close(probe);
    zmq_close(events);
    bus_end_context(context);
    return ok;
}
