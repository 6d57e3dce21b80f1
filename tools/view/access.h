/* Who may see and drive the robot. */
#pragma once
#include "common/settings/settings.h"
#include "tools/view/address.h"

enum { TOKEN_DIGITS = 32 };

struct access {
    bool loopback;
    char token[TOKEN_DIGITS + 1]; /* empty if none is needed */
    char own_name[SETTING_TEXT_SIZE], other_name[SETTING_TEXT_SIZE];
};

/* What a request says of itself; each is NULL if it is absent. */
struct credentials {
    const char *host, *origin, *token;
};

/* Fills `digits` with an even `count` of random hexadecimal ones, and a NUL. */
void random_digits(char *digits, size_t count);

struct access access_for(const union address *address, const struct view_settings *settings);
/* Why the request is refused, or NULL if it is not. */
const char *access_refusal(const struct access *access, struct credentials request);
