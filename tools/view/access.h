/* Access control for the web view. It checks a request's Host header (against DNS rebinding), its
 * Origin header (against cross-site requests) and its token. */
#pragma once
#include "common/settings/settings.h"
#include "tools/view/address.h"

enum { TOKEN_DIGITS = 32 };

struct access {
    bool loopback;                      /* the server listens only on a loopback address */
    char token[TOKEN_DIGITS + 1];       /* empty if none is needed */
    char own_name[SETTING_TEXT_SIZE];   /* this computer's host name; empty on loopback */
    char other_name[SETTING_TEXT_SIZE]; /* the setting view.host */
};

/* The Host and Origin headers and the token of a request. Each is NULL if absent. */
struct credentials {
    const char *host, *origin, *token;
};

/* Writes `count` random hexadecimal digits and a NUL to `digits`. `count` must be even. */
void access_random_hex(char *digits, size_t count);

/* Returns the rules for a server on `address`. It generates a token unless the address is loopback
 * and view.token is off. */
struct access access_for(const union address *address, const struct view_settings *settings);
/* Returns a static sentence that says why the request is refused, or NULL if it is allowed. */
const char *access_refusal(const struct access *access, struct credentials request);
