/* The settings that the user gave, kept apart from the defaults. A program can then tell a value
 * that it may estimate from one that it must keep, even if that one equals the default. */
#pragma once
#include "common/settings/settings.h"

struct given_settings {
    /* Write to it with the functions of settings.h. The other fields hold no valid value. */
    struct settings values;
};

/* Starts with no setting given. */
void given_settings_init(struct given_settings *given);
/* Whether the setting with this key, such as "lidar.yaw_deg", was given. */
bool given_settings_has(const struct given_settings *given, const char *key);
/* Copies the given values into `settings`, and leaves its others as they are. */
void given_settings_apply(const struct given_settings *given, struct settings *settings);
