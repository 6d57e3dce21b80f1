/* A small HTTP server on libmicrohttpd, with access control and resource limits. It runs in the
 * caller's event loop and never blocks on a client. */
#pragma once
#include "common/settings/settings.h"

enum {
    SERVER_MAX_CONNECTIONS = 64,
    SERVER_MAX_PER_ADDRESS = 32,
    SERVER_HEADER_BYTES = 16384,
    SERVER_BODY_BYTES = SETTING_POLYGONS_SIZE - 1,
    SERVER_IDLE_S = 10,
};

#define PLAIN_TEXT "text/plain; charset=utf-8"
#define HTML_TEXT "text/html; charset=utf-8"

struct request {
    const char *path;
    const char *body;        /* "" for none */
    const char *run, *since; /* from the query; "" if absent */
};

struct route {
    const char *method, *path, *content_type;
    /* Writes the response body and returns the HTTP status. For a status other than 200, the body
     * is a plain-text explanation. */
    unsigned (*handler)(void *context, const struct request *request, FILE *out);
};

struct server;

/* Listens on "[HOST:]PORT". Borrows `routes`, which ends with a zeroed entry, and passes `context`
 * to their handlers. Returns NULL on an error. Release with server_close. */
struct server *server_open(const char *listen_address, const struct view_settings *settings,
                           const struct route *routes, void *context, struct error *error);
/* Closes all connections and frees the server. */
void server_close(struct server *server);
/* Prints the server's URL to stderr, with the token if there is one. */
void server_announce(const struct server *server);

/* Returns a descriptor to poll. Call server_process when it is readable. */
int server_fd(const struct server *server);
/* Returns the longest time that the caller may wait before it calls server_process. */
int server_wait_ms(const struct server *server);
/* Handles the pending network events without blocking. */
void server_process(struct server *server);
