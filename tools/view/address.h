/* Where the page is served. */
#pragma once
#include "common/util/error.h"

#include <netinet/in.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* "PORT" for loopback, or "HOST:PORT" with localhost, an IPv4 address or a bracketed IPv6 one.
 * Port 0 stands for any free one. */
bool address_parse(union address *address, const char *text, struct error *error);
/* Just the HOST. Never asks a name server, which may take seconds. */
bool address_parse_host(union address *address, const char *host);
bool address_is_loopback(const union address *address);

/* Returns the socket, or -1. Fills in the port that it got. */
int address_listen(union address *address, struct error *error);
/* Prints the link; for an address that stands for all, one for each network. `token` may be "". */
void address_announce(const union address *address, const char *token);
