/* The command-line options that every daemon takes. */
#pragma once
#include "common/messages/stage.h"
#include "common/util/flags.h"

struct daemon_options {
    char *address;              /* of the bus: a run's folder, or "tcp://HOST:PORT" */
    struct flag_uses overrides; /* --preset, --config and --set, in the order given */
};

/* Parses and checks the whole command line, and finds the bus. Exits after --help or --version, and
 * on bad input. Release the options with daemon_options_free. */
void daemon_options_parse_or_exit(struct daemon_options *options, int argc, char **argv,
                                  const struct stage *stage);
/* Frees what the options own. */
void daemon_options_free(struct daemon_options *options);
/* Builds the settings from the defaults, then the run's settings file (unless `path` is NULL), then
 * the overrides. Exits on bad input. */
void daemon_settings_or_exit(const struct daemon_options *options, const char *path,
                             struct settings *settings);
