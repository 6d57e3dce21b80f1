#include "common/daemon/daemon_options.h"

#include "common/bus/bus_folder.h"

#include <string.h>

/* Returns the end of the --help text: the input topics and the settings. The caller frees it. */
static char *describe_stage(const struct stage *stage)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    fputs("--preset, --config and --set override the run's settings, in the order given.\n\nReads:",
          out);
    for (int topic = 0; topic < TOPIC_COUNT; topic++)
        if (topic_set_contains(stage->inputs, (enum topic)topic))
            fprintf(out, " %s", TOPICS[topic].name);
    fputs("\n\nSettings:\n", out);
    settings_print_help(stage->sections, out);
    fclose(out);
    return text;
}

static bool apply_override(struct settings *settings, struct flag_use use, struct error *error)
{
    if (strcmp(use.name, "preset") == 0)
        return settings_apply_preset(settings, use.value, error);
    if (strcmp(use.name, "config") == 0)
        return settings_load(settings, use.value, error);
    return settings_assign(settings, use.value, error);
}

void daemon_settings_or_exit(const struct daemon_options *options, const char *path,
                             struct settings *settings)
{
    struct error error;
    settings_init(settings);
    if (path && !settings_load(settings, path, &error))
        die(EXIT_BAD_INPUT, "the run's settings: %s; the run may use a newer version of gradex",
            error.text);
    for (size_t i = 0; i < options->overrides.count; i++)
        if (!apply_override(settings, options->overrides.at[i], &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
}

void daemon_options_parse_or_exit(struct daemon_options *options, int argc, char **argv,
                                  const struct stage *stage)
{
    *options = (struct daemon_options){0};
    const char *bus = NULL, *key = NULL;
    const struct flag flags[] = {
        {"bus", "FOLDER|tcp://HOST:PORT",
         "the run to join; default: $GRADEX_BUS, or the only live run", .value = &bus},
        {"key", "FILE", "stage.key, for a run started with --listen; default: $GRADEX_KEY",
         .value = &key},
        {"preset", "NAME", "apply a named group of settings", .uses = &options->overrides},
        {"config", "FILE.yaml", "read settings from a file", .uses = &options->overrides},
        {"set", "KEY=VALUE", "change one setting", .uses = &options->overrides},
        {0}};
    char *epilogue = describe_stage(stage);
    struct usage usage = {
        "[OPTION...]", stage->purpose, {flags}, .program = stage->name, .epilogue = epilogue};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    free(epilogue);
    if (key)
        setenv("GRADEX_KEY", key, 1); /* for bus_open */

    /* Try the overrides now, so that a mistake is reported before the daemon joins a run. */
    struct settings settings;
    daemon_settings_or_exit(options, NULL, &settings);
    struct error error;
    options->address = bus_folder_find(bus, &error);
    if (!options->address)
        die(EXIT_BAD_INPUT, "%s", error.text);
}

void daemon_options_free(struct daemon_options *options)
{
    free(options->address);
    free(options->overrides.at);
}
