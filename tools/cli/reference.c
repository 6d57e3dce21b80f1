#include "tools/cli/reference.h"

#include "common/messages/message.h"
#include "common/settings/settings.h"

#include <string.h>

static const char *const FIELD_TYPES[] = {[FIELD_BOOL] = "bool",
                                          [FIELD_INT] = "integer",
                                          [FIELD_DOUBLE] = "number",
                                          [FIELD_TEXT] = "str",
                                          [FIELD_BYTES] = "bin",
                                          [FIELD_DOUBLES] = "array of numbers",
                                          [FIELD_DOUBLE_COLUMN] = "column of numbers",
                                          [FIELD_FLOAT_COLUMN] = "column of float32",
                                          [FIELD_INT_COLUMN] = "column of integers"};

static void print_preset(const struct preset *preset, const char *format, FILE *out)
{
    if (!*preset->assignments)
        fputs(" changes nothing", out);
    for (const char *const *assignment = preset->assignments; *assignment; assignment++)
        fprintf(out, format, *assignment);
}

void reference_print_settings(FILE *out)
{
    fputs("Each setting, with its default and its allowed values. Change one with --set KEY=VALUE, "
          "or\n"
          "many with --config FILE.yaml.\n\n",
          out);
    settings_print_help(NULL, out);
    fputs("\nPresets:\n", out);
    for (const struct preset *preset = PRESETS; preset->name; preset++) {
        fprintf(out, "  --preset %s\n     ", preset->name);
        print_preset(preset, " %s", out);
        fputc('\n', out);
    }
}

void reference_print_messages(FILE *out)
{
    fputs("Each message is a msgpack map of stamp_ns, seq and the keys below.\n", out);
    for (const struct topic_info *topic = TOPICS; topic < TOPICS + TOPIC_COUNT; topic++) {
        fprintf(out, "\n%s: %s\n", topic->name, topic->help);
        for (const struct field *field = topic->fields; field->key; field++)
            fprintf(out, "  %-16s %s%s. %s\n", field->key, FIELD_TYPES[field->kind],
                    field->required ? "" : ", optional", field->help);
    }
}

/* Writes the text of a table cell. Each `|` would end the cell, so it is replaced with `bar`. */
static void print_cell(const char *text, const char *bar, FILE *out)
{
    for (; *text; text++)
        *text == '|' ? fputs(bar, out) : fputc(*text, out);
}

static void tabulate_allowed(const struct setting *setting, FILE *out)
{
    const char *dots = strstr(setting->allowed, "..");
    if (setting->kind == SETTING_BOOL) {
        fputs("`true`, `false`", out);
    } else if (!*setting->allowed) {
        fputs(setting->kind == SETTING_POLYGONS ? "polygons"
              : setting->kind == SETTING_PLACES ? "places"
              : setting->kind == SETTING_ARCS   ? "arcs"
                                                : "text",
              out);
    } else if (setting->kind == SETTING_TEXT) {
        fputc('`', out);
        print_cell(setting->allowed, "`, `", out);
        fputc('`', out);
    } else {
        fprintf(out, "%.*s to %s%s", (int)(dots - setting->allowed), setting->allowed, dots + 2,
                setting->kind == SETTING_INT ? ", integer" : "");
    }
}

static void tabulate_presets(FILE *out)
{
    fputs("\n## Presets\n\n| Name | Settings |\n| --- | --- |\n", out);
    for (const struct preset *preset = PRESETS; preset->name; preset++) {
        fprintf(out, "| `%s` |", preset->name);
        print_preset(preset, " `%s`", out);
        fputs(" |\n", out);
    }
}

void reference_tabulate_settings(FILE *out)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        const struct setting *setting = &SETTING_TABLE[i];
        size_t length = strcspn(setting->key, ".");
        bool starts_section =
            i == 0 || strncmp(setting->key, SETTING_TABLE[i - 1].key, length + 1) != 0;
        if (starts_section)
            fprintf(out,
                    "\n## %.*s\n\n| Key | Default | Allowed | Meaning |\n"
                    "| --- | --- | --- | --- |\n",
                    (int)length, setting->key);
        fprintf(out, "| `%s` | `%s` | ", setting->key,
                *setting->default_value ? setting->default_value : "''");
        tabulate_allowed(setting, out);
        fputs(" | ", out);
        print_cell(setting->help, "\\|", out);
        fputs(" |\n", out);
    }
    tabulate_presets(out);
}

static void tabulate_field(const struct field *field, FILE *out)
{
    fprintf(out, "| `%s` | %s | %s | ", field->key, FIELD_TYPES[field->kind],
            field->required ? "yes" : "no");
    if (field->kind == FIELD_TEXT || field->kind == FIELD_BYTES)
        fprintf(out, "%.0f bytes", field->limit);
    else if (field->kind != FIELD_BOOL)
        fprintf(out, "±%g", field->limit);
    fputs(" | ", out);
    print_cell(field->help, "\\|", out);
    fputs(" |\n", out);
}

void reference_tabulate_messages(FILE *out)
{
    for (const struct topic_info *topic = TOPICS; topic < TOPICS + TOPIC_COUNT; topic++) {
        fprintf(out, "\n## %s\n\n%s%s\n\n", topic->name, topic->help,
                topic->latest_only ? " A slow reader may skip to the newest message." : "");
        fputs("| Key | Type | Required | Limit | Meaning |\n| --- | --- | --- | --- | --- |\n",
              out);
        for (const struct field *field = topic->fields; field->key; field++)
            tabulate_field(field, out);
    }
}
