#include "common/settings/given_settings.h"

#include <string.h>

/* No valid value consists of this byte. It is not a boolean and does not occur in UTF-8, and the
 * numbers that it makes are far outside every allowed range. */
enum { NOT_GIVEN = 0xFE };

static const size_t VALUE_SIZES[] = {[SETTING_DOUBLE] = sizeof(double),
                                     [SETTING_INT] = sizeof(int64_t),
                                     [SETTING_BOOL] = sizeof(bool),
                                     [SETTING_TEXT] = SETTING_TEXT_SIZE,
                                     [SETTING_POLYGONS] = SETTING_POLYGONS_SIZE,
                                     [SETTING_PLACES] = SETTING_POLYGONS_SIZE,
                                     [SETTING_ARCS] = SETTING_TEXT_SIZE};

void given_settings_init(struct given_settings *given)
{
    memset(given, NOT_GIVEN, sizeof *given);
}

static const unsigned char *bytes_of(const struct given_settings *given,
                                     const struct setting *setting)
{
    return (const unsigned char *)&given->values + setting->offset;
}

static bool is_given(const struct given_settings *given, const struct setting *setting)
{
    for (size_t i = 0; i < VALUE_SIZES[setting->kind]; i++)
        if (bytes_of(given, setting)[i] != NOT_GIVEN)
            return true;
    return false;
}

bool given_settings_has(const struct given_settings *given, const char *key)
{
    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (strcmp(SETTING_TABLE[i].key, key) == 0)
            return is_given(given, &SETTING_TABLE[i]);
    die(EXIT_FAULT, "the program asked for the unknown setting %s", key);
}

void given_settings_apply(const struct given_settings *given, struct settings *settings)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        const struct setting *setting = &SETTING_TABLE[i];
        if (is_given(given, setting))
            memcpy((char *)settings + setting->offset, bytes_of(given, setting),
                   VALUE_SIZES[setting->kind]);
    }
}
