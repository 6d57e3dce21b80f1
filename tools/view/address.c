#include "tools/view/address.h"

#include "common/util/alloc.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { HOST_SIZE = INET6_ADDRSTRLEN + 2, BACKLOG = 64 };

static bool is_v4(const union address *address)
{
    return address->any.sa_family == AF_INET;
}

static unsigned port_of(const union address *address)
{
    return ntohs(is_v4(address) ? address->v4.sin_port : address->v6.sin6_port);
}

bool address_parse_host(union address *address, const char *host)
{
    size_t length = strlen(host);
    memset(address, 0, sizeof *address);
    if (length > 2 && length < HOST_SIZE && host[0] == '[' && host[length - 1] == ']') {
        char bare[HOST_SIZE];
        snprintf(bare, sizeof bare, "%.*s", (int)length - 2, host + 1);
        address->v6.sin6_family = AF_INET6;
        return inet_pton(AF_INET6, bare, &address->v6.sin6_addr) == 1;
    }
    address->v4.sin_family = AF_INET;
    return inet_pton(AF_INET, strcasecmp(host, "localhost") == 0 ? "127.0.0.1" : host,
                     &address->v4.sin_addr) == 1;
}

bool address_parse(union address *address, const char *text, struct error *error)
{
    const char *colon = strrchr(text, ':'), *digits = colon ? colon + 1 : text;
    unsigned long port = strtoul(digits, NULL, 10);
    if (!*digits || digits[strspn(digits, "0123456789")] || port > UINT16_MAX)
        return fail(error, "'%s' is not a port; write one from 1 to 65535, like 8080, or HOST:PORT",
                    text);
    char *host = colon ? xformat("%.*s", (int)(colon - text), text) : xformat("localhost");
    bool ok = address_parse_host(address, host) ||
              fail(error, "'%s' is not an IP address; write 0.0.0.0:%lu to serve every network",
                   host, port);
    free(host);
    *(is_v4(address) ? &address->v4.sin_port : &address->v6.sin6_port) = htons((uint16_t)port);
    return ok;
}

bool address_is_loopback(const union address *address)
{
    return is_v4(address) ? ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
                          : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

static void write_host(const union address *address, char host[HOST_SIZE])
{
    char bare[INET6_ADDRSTRLEN] = "";
    inet_ntop(address->any.sa_family,
              is_v4(address) ? (const void *)&address->v4.sin_addr : &address->v6.sin6_addr, bare,
              sizeof bare);
    snprintf(host, HOST_SIZE, is_v4(address) ? "%s" : "[%s]", bare);
}

int address_listen(union address *address, struct error *error)
{
    socklen_t size = is_v4(address) ? sizeof address->v4 : sizeof address->v6;
    int listener = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener >= 0 &&
        setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(listener, &address->any, size) == 0 && listen(listener, BACKLOG) == 0 &&
        getsockname(listener, &address->any, &size) == 0)
        return listener;
    int cause = errno;
    char host[HOST_SIZE];
    write_host(address, host);
    error_set(error, "cannot serve the view on %s:%u: %s; %s", host, port_of(address),
              strerror(cause),
              cause == EADDRINUSE ? "choose another port, or 0 for any free one"
              : cause == EACCES   ? "choose a port from 1024 up"
                                  : "give an address of this computer");
    if (listener >= 0)
        close(listener);
    return -1;
}

static void print_link(const union address *address, unsigned port, const char *token)
{
    char host[HOST_SIZE];
    write_host(address, host);
    fprintf(stderr, "gradex: the view is at http://%s:%u/%s%s\n", host, port,
            *token ? "?token=" : "", token);
}

void address_announce(const union address *address, const char *token)
{
    bool is_wildcard = is_v4(address) ? address->v4.sin_addr.s_addr == INADDR_ANY
                                      : IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr);
    struct ifaddrs *interfaces;
    if (!is_wildcard || getifaddrs(&interfaces) != 0) {
        print_link(address, port_of(address), token);
        return;
    }
    for (const struct ifaddrs *interface = interfaces; interface; interface = interface->ifa_next)
        if (interface->ifa_addr && interface->ifa_addr->sa_family == AF_INET &&
            interface->ifa_flags & IFF_UP)
            print_link((const void *)interface->ifa_addr, port_of(address), token);
    freeifaddrs(interfaces);
}
