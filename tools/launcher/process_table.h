/* The processes of one run, and the private folder that holds their bus sockets and settings. */
#pragma once
#include "common/bus/bus_folder.h"
#include "tools/launcher/child.h"
#include "tools/launcher/launch.h"

/* Indices into `children`. The daemons come first, in the order of their stage ids. */
enum { PROCESS_SOURCE = DAEMON_COUNT, PROCESS_BUS, PROCESS_COUNT };

struct process_table {
    const struct launch *launch;
    struct bus_folder folder;
    char *settings_text; /* the contents of the settings file */
    struct child children[PROCESS_COUNT];
};

/* Creates the folder, writes the settings into it and sets the GRADEX_* environment variables.
 * Borrows `launch`. After success, release with process_table_close. */
bool process_table_open(struct process_table *processes, const struct launch *launch,
                        struct error *error);
/* Starts the process with that index. Succeeds without starting it if this run does not use it. */
bool process_table_start(struct process_table *processes, int process, struct error *error);
/* Stops all processes and removes the folder. Returns false if a gradex program exited with an
 * error. */
bool process_table_close(struct process_table *processes, struct error *error);
