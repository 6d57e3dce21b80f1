/* Declares the subcommands of `gradex`. Each gets its own name as argv[0], and returns the exit
 * status. */
#pragma once

#define COMMAND(name, summary) int name##_command(int argc, char **argv);
#include "tools/cli/commands.def"
#undef COMMAND
