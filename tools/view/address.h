/* Parses the network address of the web view, listens on it, and prints its URL. */
#pragma once
#include "common/util/error.h"

#include <netinet/in.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Parses "PORT", which means loopback, or "HOST:PORT". HOST is localhost, an IPv4 address or an
 * IPv6 address in brackets. Port 0 means any free port. */
bool address_parse(union address *address, const char *text, struct error *error);
/* Parses only the HOST part. It never uses DNS, which can take seconds. */
bool address_parse_host(union address *address, const char *host);
/* Returns true for 127.0.0.0/8 and ::1. */
bool address_is_loopback(const union address *address);

/* Returns a non-blocking listening socket, which the caller closes, or -1. Stores the port that was
 * assigned in `address`. */
int address_listen(union address *address, struct error *error);
/* Prints the URL to stderr. For a wildcard address, it prints one for each IPv4 interface. `token`
 * may be "". */
void address_announce(const union address *address, const char *token);
