#include "common/bus/bus_tcp.h"

#include "common/bus/bus_socket.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SCHEME "tcp://"
#define KNOCK_TIMEOUT_S 60.0
/* A cut link is given up and dialled again after this, or TCP's own retries would grow to minutes.
 */
enum { DEAD_LINK_S = 3, REDIAL_MS = 100, MAX_HANG_UPS = 10 };

bool bus_is_tcp(const char *address)
{
    return strncmp(address, SCHEME, strlen(SCHEME)) == 0;
}

static bool is_loopback(const char *host)
{
    struct in_addr address;
    return strcmp(host, "[::1]") == 0 ||
           (inet_pton(AF_INET, host, &address) == 1 && ntohl(address.s_addr) >> 24 == 127);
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
    bool own = set_key(socket, ZMQ_CURVE_SECRETKEY, tcp->key.secret_key);
    if (tcp->end == KEY_STAGE)
        return own && set_key(socket, ZMQ_CURVE_PUBLICKEY, tcp->key.public_key) &&
               set_key(socket, ZMQ_CURVE_SERVERKEY, tcp->key.peer_key);
    bus_set_option(socket, ZMQ_CURVE_SERVER, 1);
    return own && zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, "gradex", 6) == 0;
}

bool bus_tcp_attach(const struct bus_tcp *tcp, void *socket, const char *side, struct error *error)
{
    if (tcp->keyed && !set_keys(tcp, socket))
        return fail(error, "this libzmq has no CURVE; install one built with libsodium");
    bus_set_option(socket, ZMQ_IPV6, *tcp->host == '[');
    bus_set_option(socket, ZMQ_RECONNECT_IVL, REDIAL_MS);
    bus_set_option(socket, ZMQ_CONNECT_TIMEOUT, DEAD_LINK_S * 1000);
    bus_set_option(socket, ZMQ_TCP_MAXRT, DEAD_LINK_S * 1000);
    bus_set_option(socket, ZMQ_TCP_KEEPALIVE, 1);
    bus_set_option(socket, ZMQ_TCP_KEEPALIVE_IDLE, 1);
    bus_set_option(socket, ZMQ_TCP_KEEPALIVE_INTVL, 1);
    char endpoint[sizeof tcp->host + 32];
    snprintf(endpoint, sizeof endpoint, SCHEME "%s:%d", tcp->host,
             tcp->port + (strcmp(side, "out") == 0));
    if (tcp->end == KEY_STAGE)
        return zmq_connect(socket, endpoint) == 0 ||
               fail(error, "cannot reach %s: %s; check the address", endpoint, zmq_strerror(errno));
    return zmq_bind(socket, endpoint) == 0 ||
           fail(error,
                "cannot listen on %s: %s; give a numeric address of this computer and two "
                "free ports in a row",
                endpoint, zmq_strerror(errno));
}

/* It neither reads nor sends anything. */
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

/* 0 if none comes soon. An event is two frames, the first of which starts with its number. */
static int next_event(void *events)
{
    uint16_t event = 0;
    if (zmq_recv(events, &event, sizeof event, 0) >= 0)
        zmq_recv(events, &(char){0}, 1, 0);
    return event;
}

static bool await_handshake(const struct bus_tcp *tcp, void *events, struct error *error)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(KNOCK_TIMEOUT_S);
    int hang_ups = 0;
    bool told = false;
    while (monotonic_ns() < deadline_ns && !stop_signals_seen()) {
        int event = next_event(events);
        if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED)
            return true;
        /* A server with another key just hangs up, but so does a tunnel whose far end is down. */
        if (event && (event != ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL || ++hang_ups == MAX_HANG_UPS))
            return fail(error,
                        "%s:%d refuses us; give the stage.key that was made with the run's "
                        "robot.key, or no key if the run has none",
                        tcp->host, tcp->port);
        if (!event && !told)
            log_warning("waiting for a run at %s:%d", tcp->host, tcp->port);
        told |= !event;
    }
    return fail(error, "no run answers at %s:%d; start it with --listen", tcp->host, tcp->port);
}

bool bus_tcp_probe(const struct bus_tcp *tcp, struct error *error)
{
    void *context = zmq_ctx_new(), *probe = open_probe(context);
    void *events = zmq_socket(context, ZMQ_PAIR);
    zmq_socket_monitor(probe, "inproc://knock",
                       ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                           ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                           ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL);
    bus_set_option(events, ZMQ_RCVTIMEO, 1000);
    zmq_connect(events, "inproc://knock");
    bool ok = bus_tcp_attach(tcp, probe, "in", error) && await_handshake(tcp, events, error);
    zmq_socket_monitor(probe, NULL, 0);
    zmq_close(probe);
    zmq_close(events);
    bus_end_context(context);
    return ok;
}
