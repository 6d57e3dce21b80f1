#include "tools/view/access.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

void access_random_hex(char *digits, size_t count)
{
    assert(count % 2 == 0);
    for (size_t i = 0; i < count; i += 2) {
        unsigned char byte;
        if (getentropy(&byte, 1) != 0)
            die(EXIT_FAULT, "no random numbers for the view's token: %s", strerror(errno));
        snprintf(digits + i, 3, "%02x", byte);
    }
}

struct access access_for(const union address *address, const struct view_settings *settings)
{
    struct access access = {address_is_loopback(address)};
    if (!access.loopback || settings->token)
        access_random_hex(access.token, TOKEN_DIGITS);
    if (!access.loopback)
        gethostname(access.own_name, sizeof access.own_name - 1);
    memcpy(access.other_name, settings->host, sizeof access.other_name);
    return access;
}

/* Returns true if `host` is `name` followed by `suffix`, ignoring case. An empty name never
 * matches. */
static bool equals_joined(const char *host, const char *name, const char *suffix)
{
    return *name && strncasecmp(host, name, strlen(name)) == 0 &&
           strcasecmp(host + strlen(name), suffix) == 0;
}

/* Any other name could belong to another site that points it at this address (DNS rebinding). The
 * port is not checked, because a tunnel changes it. */
static bool is_our_host(const struct access *access, const char *header)
{
    char host[SETTING_TEXT_SIZE];
    if (snprintf(host, sizeof host, "%s", header) >= (int)sizeof host)
        return false;
    char *colon = strrchr(host, ':');
    if (colon && !colon[1 + strspn(colon + 1, "0123456789")])
        *colon = '\0';
    union address address;
    if (address_parse_host(&address, host))
        return !access->loopback || address_is_loopback(&address);
    return equals_joined(host, access->own_name, "") ||
           equals_joined(host, access->own_name, ".local") ||
           equals_joined(host, access->other_name, "");
}

/* Compares in constant time, so that the timing does not reveal how many digits are right. */
static bool is_token(const char *token, const char *given)
{
    if (!given || strlen(given) != TOKEN_DIGITS)
        return false;
    int difference = 0;
    for (size_t i = 0; i < TOKEN_DIGITS; i++)
        difference |= token[i] ^ given[i];
    return !difference;
}

/* A browser sends an Origin header with every POST. A tool such as curl sends none, and passes that
 * check. The page is served only over http, so an https origin is another site. */
const char *access_refusal(const struct access *access, struct credentials request)
{
    if (!request.host || !is_our_host(access, request.host))
        return "This page is not served under that name. Use the printed link, or put the name in "
               "the setting view.host.";
    if (request.origin && !equals_joined(request.origin, "http://", request.host))
        return "Requests from other sites are refused.";
    if (*access->token && !is_token(access->token, request.token))
        return "The token is missing or out of date. Open the link that gradex printed.";
    return NULL;
}
