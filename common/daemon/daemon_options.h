/* A daemon's command line. Both functions exit on bad input. */
#pragma once
#include "common/messages/stage.h"

/* Checks all of it, and returns the bus's address, for the caller to free. Exits after --help. */
char *daemon_options_or_exit(int argc, char **argv, const struct stage *stage);
/* The defaults, then the run's settings file unless `path` is NULL, then the command line. */
void daemon_settings_or_exit(int argc, char **argv, const char *path, struct settings *settings);
