#include "common/settings/settings.h"

#include "common/geometry/bearing_mask.h"
#include "common/geometry/places.h"
#include "common/geometry/zones.h"
#include "common/util/text.h"
#include "common/util/yaml_file.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

const struct setting SETTING_TABLE[] = {
#define SECTION(section)
#define SETTING(section, kind, name, default_value, allowed, help)                                 \
    {#section "." #name,                                                                           \
     default_value,                                                                                \
     allowed,                                                                                      \
     help,                                                                                         \
     SETTING_##kind,                                                                               \
     offsetof(struct settings, section) + offsetof(struct section##_settings, name)},
#define END_SECTION(section)
#include "common/settings/all.def"
};
const size_t SETTING_COUNT = COUNT_OF(SETTING_TABLE);

static bool set_number(void *member, const struct setting *setting, const char *text,
                       struct error *error)
{
    double value, low = strtod(setting->allowed, NULL);
    double high = strtod(strstr(setting->allowed, "..") + 2, NULL);
    bool is_integer = setting->kind == SETTING_INT;
    if (!parse_double(text, &value) || (is_integer && value != floor(value)))
        return fail(error, "%s: '%s' is not a %snumber; write one like %s, with no unit or comma",
                    setting->key, text, is_integer ? "whole " : "", setting->default_value);
    if (value < low || value > high)
        return fail(error, "%s: %s is out of range; use %.10g to %.10g", setting->key, text, low,
                    high);
    if (is_integer)
        *(int64_t *)member = (int64_t)value;
    else
        *(double *)member = value;
    return true;
}

static bool set_text(char *member, size_t size, const struct setting *setting, const char *text,
                     struct error *error)
{
    size_t length = strlen(text);
    bool valid = length < size && utf8_valid_length(text, length) == length;
    for (size_t i = 0; i < length; i++)
        valid &= text[i] == '\t' || !iscntrl((unsigned char)text[i]);
    if (!valid)
        return fail(error, "%s: use one line of UTF-8 text, of under %zu bytes", setting->key,
                    size);
    memcpy(member, text, length + 1);
    return true;
}

static bool set_choice(char *member, const struct setting *setting, const char *text,
                       struct error *error)
{
    for (const char *choice = setting->allowed; *choice;) {
        size_t length = strcspn(choice, "|");
        if (length == strlen(text) && strncasecmp(choice, text, length) == 0) {
            snprintf(member, SETTING_TEXT_SIZE, "%.*s", (int)length, choice);
            return true;
        }
        choice += length + (choice[length] == '|');
    }
    return fail(error, "%s: '%s' is not known; use one of %s", setting->key, text,
                setting->allowed);
}

static bool set_value(struct settings *settings, const struct setting *setting, const char *text,
                      struct error *error)
{
    void *member = (char *)settings + setting->offset;
    switch (setting->kind) {
    case SETTING_BOOL:
        return parse_bool(text, member) ||
               fail(error, "%s: '%s' is not a boolean; use true or false", setting->key, text);
    case SETTING_TEXT:
        return *setting->allowed ? set_choice(member, setting, text, error)
                                 : set_text(member, SETTING_TEXT_SIZE, setting, text, error);
    case SETTING_POLYGONS:
        if (!zones_check_syntax(text, error))
            return fail(error, "%s: %s", setting->key, error->text);
        return set_text(member, SETTING_POLYGONS_SIZE, setting, text, error);
    case SETTING_PLACES:
        if (!places_parse(&(struct places){0}, text, error))
            return fail(error, "%s: %s", setting->key, error->text);
        return set_text(member, SETTING_POLYGONS_SIZE, setting, text, error);
    case SETTING_ARCS:
        if (!bearing_mask_parse(&(struct bearing_mask){0}, text, error))
            return fail(error, "%s: %s", setting->key, error->text);
        return set_text(member, SETTING_TEXT_SIZE, setting, text, error);
    default:
        return set_number(member, setting, text, error);
    }
}

void settings_init(struct settings *settings)
{
    struct error error;
    memset(settings, 0, sizeof *settings);
    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (!set_value(settings, &SETTING_TABLE[i], SETTING_TABLE[i].default_value, &error))
            die(EXIT_FAULT, "a default is wrong: %s", error.text);
}

/* Rates how unlike a key the typed text is; lower is closer. Besides making typing errors, users
 * leave out the section or the unit, or guess the wrong section. So a substring of the key counts
 * as one edit, and so does ignoring the section. The scores are doubled so that a match of the full
 * key wins a tie. */
static size_t typing_distance(const char *typed, const char *key)
{
    const char *dot = strrchr(typed, '.'), *name = dot ? dot + 1 : typed;
    size_t full_key = strcasestr(key, typed) ? 1 : edit_distance(typed, key);
    size_t name_only = 1 + edit_distance(name, strchr(key, '.') + 1);
    return full_key < name_only ? 2 * full_key : 2 * name_only + 1;
}

bool settings_set(struct settings *settings, const char *key, const char *value,
                  struct error *error)
{
    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (strcmp(key, SETTING_TABLE[i].key) == 0)
            return set_value(settings, &SETTING_TABLE[i], value, error);
    const char *nearest = SETTING_TABLE[0].key;
    for (size_t i = 1; i < SETTING_COUNT; i++)
        if (typing_distance(key, SETTING_TABLE[i].key) < typing_distance(key, nearest))
            nearest = SETTING_TABLE[i].key;
    return fail(error,
                "there is no setting '%s'; did you mean %s? `gradex help settings` lists them", key,
                nearest);
}

bool settings_assign(struct settings *settings, const char *assignment, struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return fail(error, "'%s' has no value; write KEY=VALUE", assignment);
    const char *end = equals, *value = equals + 1 + strspn(equals + 1, " ");
    while (end > assignment && end[-1] == ' ')
        end--;
    char *key = xformat("%.*s", (int)(end - assignment), assignment);
    bool ok = settings_set(settings, key, value, error);
    free(key);
    return ok;
}

/* Returns whether the entry is a section heading, such as "lidar:", with nothing under it. */
static bool is_empty_section(const struct yaml_entry *entry)
{
    size_t length = strlen(entry->key);
    for (size_t i = 0; i < SETTING_COUNT && !*entry->value; i++)
        if (!strncmp(SETTING_TABLE[i].key, entry->key, length) &&
            SETTING_TABLE[i].key[length] == '.')
            return true;
    return false;
}

bool settings_load(struct settings *settings, const char *path, struct error *error)
{
    struct yaml_file file;
    bool ok = yaml_file_read(&file, path, error);
    for (size_t i = 0; ok && i < file.count; i++) {
        const struct yaml_entry *entry = &file.at[i];
        ok = is_empty_section(entry) || settings_set(settings, entry->key, entry->value, error) ||
             fail(error, "%s: line %zu: %s", path, entry->line, error->text);
    }
    yaml_file_free(&file);
    return ok;
}

/* Uses 15 digits if they read back exactly, and otherwise the 17 that always do. */
static char *format_exactly(double value)
{
    char text[32];
    snprintf(text, sizeof text, "%.15g", value);
    return strtod(text, NULL) == value ? xformat("%s", text) : xformat("%.17g", value);
}

char *setting_text(const struct settings *settings, const struct setting *setting)
{
    const void *member = (const char *)settings + setting->offset;
    switch (setting->kind) {
    case SETTING_DOUBLE:
        return format_exactly(*(const double *)member);
    case SETTING_INT:
        return xformat("%" PRId64, *(const int64_t *)member);
    case SETTING_BOOL:
        return xformat("%s", *(const bool *)member ? "true" : "false");
    default:
        return xformat("%s", (const char *)member);
    }
}

/* Writes a single-quoted YAML string, in which a quote is written twice. */
static void print_quoted(const char *text, FILE *out)
{
    fputc('\'', out);
    for (; *text; text++)
        fprintf(out, *text == '\'' ? "'%c" : "%c", *text);
    fputc('\'', out);
}

void settings_print(const struct settings *settings, FILE *out)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        char *text = setting_text(settings, &SETTING_TABLE[i]);
        fprintf(out, "%s: ", SETTING_TABLE[i].key);
        if (SETTING_TABLE[i].kind == SETTING_TEXT || SETTING_TABLE[i].kind == SETTING_POLYGONS ||
            SETTING_TABLE[i].kind == SETTING_ARCS || SETTING_TABLE[i].kind == SETTING_PLACES)
            print_quoted(text, out);
        else
            fputs(text, out);
        fputc('\n', out);
        free(text);
    }
}

void settings_print_help(const char *sections, FILE *out)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        const struct setting *s = &SETTING_TABLE[i];
        char *section = xformat("%.*s", (int)strcspn(s->key, "."), s->key);
        if (!sections || is_one_of(section, sections)) {
            fprintf(out, *s->allowed ? "  %s=%s (%s)\n" : "  %s=%s%s\n", s->key, s->default_value,
                    s->allowed);
            fprintf(out, "      %s\n", s->help);
        }
        free(section);
    }
}
