/* HTTP, with the access rules and the limits. It has no thread, and never waits for a client. */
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
    /* Writes the body and returns the status. For any but 200, the body is a plain sentence. */
    unsigned (*answer)(void *owner, const struct request *request, FILE *out);
};

struct server;

/* Listens on "[HOST:]PORT". `routes` is borrowed, and ends with a zeroed one.
 * NULL on an error. Release with server_close. */
struct server *server_open(const char *place, const struct view_settings *settings,
                           const struct route *routes, void *owner, struct error *error);
void server_close(struct server *server);
/* Prints the link. */
void server_announce(const struct server *server);

/* Call server_work when this is readable, or after server_wait_ms at the latest. */
int server_fd(const struct server *server);
int server_wait_ms(const struct server *server);
void server_work(struct server *server);
