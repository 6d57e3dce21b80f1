/* The configuration of all programs. The struct and a table that describes every setting are
 * generated from common/settings/all.def with X macros. The setting "lidar.fov_deg" is the field
 * settings.lidar.fov_deg. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>
#include <stdio.h>

enum { SETTING_TEXT_SIZE = 256, SETTING_POLYGONS_SIZE = 4096 };
enum setting_kind {
    SETTING_DOUBLE,
    SETTING_INT,
    SETTING_BOOL,
    SETTING_TEXT,
    SETTING_POLYGONS,
    SETTING_ARCS,
    SETTING_PLACES
};

#define SETTING_MEMBER_DOUBLE(name) double name;
#define SETTING_MEMBER_INT(name) int64_t name;
#define SETTING_MEMBER_BOOL(name) bool name;
#define SETTING_MEMBER_TEXT(name) char name[SETTING_TEXT_SIZE];
#define SETTING_MEMBER_ARCS(name) char name[SETTING_TEXT_SIZE];
#define SETTING_MEMBER_PLACES(name) char name[SETTING_POLYGONS_SIZE];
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

/* Describes one setting. */
struct setting {
    const char *key, *default_value, *allowed, *help; /* as in all.def */
    enum setting_kind kind;
    size_t offset; /* of the value within struct settings */
};
extern const struct setting SETTING_TABLE[];
extern const size_t SETTING_COUNT;

/* A named group of settings, for --preset. */
struct preset {
    const char *name, *assignments[12]; /* each is "key=value"; the list ends with NULL */
};
extern const struct preset PRESETS[]; /* ends with a NULL name */

/* Gives every setting its default value. */
void settings_init(struct settings *settings);
/* Parses, checks and stores one value. For an unknown key, the error suggests the closest known
 * one. */
bool settings_set(struct settings *settings, const char *key, const char *value,
                  struct error *error);
/* Like settings_set, for a text of the form "key=value". */
bool settings_assign(struct settings *settings, const char *assignment, struct error *error);
/* Applies the settings of the preset with this name. */
bool settings_apply_preset(struct settings *settings, const char *name, struct error *error);
/* Applies the settings in a YAML file. After an error, the earlier entries remain applied. */
bool settings_load(struct settings *settings, const char *path, struct error *error);

/* Returns a value as text that settings_set reads back exactly. The caller frees it. */
char *setting_text(const struct settings *settings, const struct setting *setting);
/* Writes all settings as YAML that settings_load can read. */
void settings_print(const struct settings *settings, FILE *out);
/* Writes the help text for the settings in `sections` ("a|b|c"), or for all if that is NULL. */
void settings_print_help(const char *sections, FILE *out);
