/* All settings in one struct, generated from common/settings/all.def. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>
#include <stdio.h>

enum { SETTING_TEXT_SIZE = 256, SETTING_POLYGONS_SIZE = 4096 };
enum setting_kind { SETTING_DOUBLE, SETTING_INT, SETTING_BOOL, SETTING_TEXT, SETTING_POLYGONS };

#define SETTING_MEMBER_DOUBLE(name) double name;
#define SETTING_MEMBER_INT(name) int64_t name;
#define SETTING_MEMBER_BOOL(name) bool name;
#define SETTING_MEMBER_TEXT(name) char name[SETTING_TEXT_SIZE];
#define SETTING_MEMBER_POLYGONS(name) char name[SETTING_POLYGONS_SIZE];

/* clang-format off */
struct settings {
#define SECTION(section) struct section##_settings {
#define SETTING(section, kind, name, ...) SETTING_MEMBER_##kind(name)
#define END_SECTION(section) } section;
#include "common/settings/all.def"
#undef SECTION
#undef SETTING
#undef END_SECTION
};
/* clang-format on */

struct setting {
    const char *key, *initial, *allowed, *help;
    enum setting_kind kind;
    size_t offset;
};
extern const struct setting SETTING_TABLE[];
extern const size_t SETTING_COUNT;

struct preset {
    const char *name, *assignments[12]; /* "key=value", up to a NULL */
};
extern const struct preset PRESETS[]; /* ends with a NULL name */

void settings_init(struct settings *settings);
bool settings_set(struct settings *settings, const char *key, const char *value,
                  struct error *error);
/* Takes "key=value". */
bool settings_assign(struct settings *settings, const char *assignment, struct error *error);
bool settings_apply_preset(struct settings *settings, const char *name, struct error *error);
bool settings_load(struct settings *settings, const char *path, struct error *error);

/* The value as settings_set takes it, exactly. The caller frees it. */
char *setting_text(const struct settings *settings, const struct setting *setting);
/* Every setting as YAML that settings_load reads back. */
void settings_print(const struct settings *settings, FILE *out);
/* Lists the settings of the sections "a|b|c", or all of them for NULL, for --help. */
void settings_print_help(const char *sections, FILE *out);
