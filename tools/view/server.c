#include "tools/view/server.h"

#include "common/util/alloc.h"
#include "tools/view/access.h"
#include "tools/view/memory_stream.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WAIT_MS = 100, HTTP_CONTENT_TOO_LARGE = 413 };

/* Security headers: the page may load nothing from other sites, and other sites may not embed it or
 * load from it. */
static const char *const HEADERS[][2] = {
    {"Cache-Control", "no-store"},
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
};

struct server {
    struct MHD_Daemon *daemon;
    union address address;
    struct access access;
    const struct route *routes;
    void *context;
};

/* An accepted request whose body is still arriving. */
struct pending_request {
    const struct route *route;
    char body[SERVER_BODY_BYTES + 1];
    size_t size;
};

/* Queues a response, and takes ownership of `bytes`. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status,
                               const char *content_type, char *bytes, size_t size)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, bytes, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        free(bytes);
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type", content_type);
    for (size_t i = 0; i < COUNT_OF(HEADERS); i++)
        MHD_add_response_header(response, HEADERS[i][0], HEADERS[i][1]);
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status, const char *why)
{
    return respond(connection, status, PLAIN_TEXT, xformat("%s\n", why), strlen(why) + 1);
}

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static const char *argument(struct MHD_Connection *connection, const char *name)
{
    const char *value = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
    return value ? value : "";
}

/* Accepts or refuses a request by its headers, before any of the body is read. */
static enum MHD_Result on_headers(struct server *server, struct MHD_Connection *connection,
                                  const char *path, const char *method, void **state)
{
    const char *refusal =
        access_refusal(&server->access, (struct credentials){header(connection, "Host"),
                                                             header(connection, "Origin"),
                                                             argument(connection, "token")});
    if (refusal)
        return refuse(connection, MHD_HTTP_FORBIDDEN, refusal);
    const struct route *route = server->routes;
    while (route->path && strcmp(route->path, path) != 0)
        route++;
    if (!route->path)
        return refuse(connection, MHD_HTTP_NOT_FOUND, "There is no such page.");
    if (strcmp(strcmp(method, "HEAD") == 0 ? "GET" : method, route->method) != 0)
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED,
                      "Commands are sent with POST, and all else is fetched with GET.");
    const char *length = header(connection, "Content-Length");
    if (length && strtoull(length, NULL, 10) > SERVER_BODY_BYTES)
        return refuse(connection, HTTP_CONTENT_TOO_LARGE,
                      "Too long; use fewer zones or fewer corners.");
    struct pending_request *pending = xcalloc(1, sizeof *pending);
    pending->route = route;
    *state = pending;
    return MHD_YES;
}

static enum MHD_Result on_request_complete(struct server *server, struct MHD_Connection *connection,
                                           const struct pending_request *pending)
{
    if (strlen(pending->body) != pending->size)
        return refuse(connection, MHD_HTTP_BAD_REQUEST, "The body must be text, in UTF-8.");
    const struct route *route = pending->route;
    struct request request = {route->path, pending->body, argument(connection, "run"),
                              argument(connection, "since")};
    char *bytes;
    size_t size;
    FILE *out = memory_stream(&bytes, &size);
    unsigned status = route->handler(server->context, &request, out);
    fclose(out);
    return respond(connection, status, status == MHD_HTTP_OK ? route->content_type : PLAIN_TEXT,
                   bytes, size);
}

/* libmicrohttpd calls this for the headers, for each chunk of the body, and once more at the
 * end. */
static enum MHD_Result handle(void *server, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *chunk,
                              size_t *chunk_size, void **state)
{
    (void)version;
    struct pending_request *pending = *state;
    if (!pending)
        return on_headers(server, connection, path, method, state);
    if (!*chunk_size)
        return on_request_complete(server, connection, pending);
    if (*chunk_size > SERVER_BODY_BYTES - pending->size)
        return MHD_NO; /* too long, and too late for an error response: disconnect */
    memcpy(pending->body + pending->size, chunk, *chunk_size);
    pending->size += *chunk_size;
    *chunk_size = 0;
    return MHD_YES;
}

static void free_request(void *server, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode reason)
{
    (void)server, (void)connection, (void)reason;
    free(*state);
    *state = NULL;
}

struct server *server_open(const char *listen_address, const struct view_settings *settings,
                           const struct route *routes, void *context, struct error *error)
{
    union address address;
    int listener =
        address_parse(&address, listen_address, error) ? address_listen(&address, error) : -1;
    if (listener < 0)
        return NULL;
    struct server *server = xcalloc(1, sizeof *server);
    *server = (struct server){NULL, address, access_for(&address, settings), routes, context};
    /* clang-format off */
    server->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, handle, server,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)SERVER_MAX_CONNECTIONS,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)SERVER_MAX_PER_ADDRESS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)SERVER_HEADER_BYTES,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)SERVER_IDLE_S,
        MHD_OPTION_NOTIFY_COMPLETED, free_request, NULL,
        MHD_OPTION_END);
    /* clang-format on */
    if (!server->daemon) {
        error_set(error, "libmicrohttpd could not start on %s", listen_address);
        free(server);
        return NULL;
    }
    return server;
}

void server_announce(const struct server *server)
{
    address_announce(&server->address, server->access.token);
}

void server_close(struct server *server)
{
    MHD_stop_daemon(server->daemon);
    free(server);
}

int server_fd(const struct server *server)
{
    return MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
}

int server_wait_ms(const struct server *server)
{
    MHD_UNSIGNED_LONG_LONG wait_ms;
    bool sooner = MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES && wait_ms < MAX_WAIT_MS;
    return sooner ? (int)wait_ms : MAX_WAIT_MS;
}

void server_process(struct server *server)
{
    MHD_run(server->daemon);
}
