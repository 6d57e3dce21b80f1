#include "tools/launcher/process_table.h"

#include "common/bus/bus.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

static bool write_settings(struct process_table *processes, struct error *error)
{
    size_t size;
    FILE *text = open_memstream(&processes->settings_text, &size);
    if (!text)
        return fail(error, "out of memory");
    struct settings settings = processes->launch->settings;
    settings.robot.devices = processes->launch->real_time; /* a replay must never open a port */
    settings_print(&settings, text);
    fclose(text);
    char *path = xformat("%s/" BUS_SETTINGS_FILE, processes->folder.path);
    setenv("GRADEX_SETTINGS", path, 1);
    FILE *out = fopen(path, "we");
    if (out)
        fputs(processes->settings_text, out);
    bool ok = (out && fclose(out) == 0) ||
              fail(error, "cannot write %s: %s; set GRADEX_RUNTIME_DIR", path, strerror(errno));
    free(path);
    return ok;
}

static void export_endpoint(const char *variable, const char *address, const char *side)
{
    char *endpoint = bus_endpoint(address, side);
    setenv(variable, endpoint, 1);
    free(endpoint);
}

bool process_table_open(struct process_table *processes, const struct launch *launch,
                        struct error *error)
{
    *processes = (struct process_table){.launch = launch};
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        processes->children[stage].name = STAGE_NAMES[stage];
    processes->children[PROCESS_SOURCE].name = launch->source[0];
    processes->children[PROCESS_BUS].name = "gradex-bus";
    if (!bus_folder_create(&processes->folder, error))
        return false;
    setenv("GRADEX_BUS", processes->folder.path, 1);
    export_endpoint("GRADEX_PUB", processes->folder.path, "in");
    export_endpoint("GRADEX_SUB", processes->folder.path, "out");
    if (write_settings(processes, error))
        return true;
    free(processes->settings_text);
    bus_folder_remove(&processes->folder);
    return false;
}

static bool start_daemon(struct process_table *processes, int stage, struct error *error)
{
    const char *command = processes->launch->commands[stage], *name = STAGE_NAMES[stage];
    if (!(processes->launch->stages >> stage & 1))
        return true;
    if (!command)
        return child_start(&processes->children[stage], (const char *[]){name, NULL}, error);
    if (strcmp(command, "none") != 0)
        return child_start_command(&processes->children[stage], command, error);
    log_warning(
        "waiting for %s for up to %g s (run.stage_timeout_s): start it with GRADEX_BUS=%s%s%s",
        name, max_d(processes->launch->settings.run.stage_timeout_s, MIN_START_S),
        processes->folder.path, processes->launch->listen ? ", or over TCP at " : "",
        processes->launch->listen ? processes->launch->listen : "");
    return true;
}

/* In a run with --speed, a replaced stage does not have to implement lockstep, so the source treats
 * its replies as optional. */
static bool start_source(struct process_table *processes, struct error *error)
{
    const struct launch *launch = processes->launch;
    unsigned optional = 0;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (launch->commands[stage] && launch->speed > 0)
            optional |= launch->stages & (1U << stage);
    char speed[32], expected_text[16], optional_text[16];
    snprintf(speed, sizeof speed, "%.17g", launch->speed);
    snprintf(expected_text, sizeof expected_text, "%u",
             (launch->stages | 1U << LAUNCHER) & ~optional);
    snprintf(optional_text, sizeof optional_text, "%u", optional);
    const char *argv[COUNT_OF(launch->source) + 5] = {launch->source[0], processes->folder.path,
                                                      speed, expected_text, optional_text};
    memcpy(argv + 5, launch->source + 1, sizeof launch->source - sizeof *launch->source);
    return !launch->source[0] || child_start(&processes->children[PROCESS_SOURCE], argv, error);
}

bool process_table_start(struct process_table *processes, int process, struct error *error)
{
    assert(process >= 0 && process < PROCESS_COUNT);
    if (process == PROCESS_BUS)
        return child_start(&processes->children[PROCESS_BUS],
                           (const char *[]){"gradex-bus", processes->folder.path,
                                            processes->launch->listen, processes->launch->key,
                                            NULL},
                           error);
    return process == PROCESS_SOURCE ? start_source(processes, error)
                                     : start_daemon(processes, process, error);
}

bool process_table_close(struct process_table *processes, struct error *error)
{
    struct error ignored; /* the exit status of a user's program is not checked */
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (processes->launch->commands[stage])
            child_stop_all(&processes->children[stage], 1, &ignored);
    bool ok = child_stop_all(processes->children, PROCESS_BUS, error);
    ok &= child_stop_all(&processes->children[PROCESS_BUS], 1, error);
    free(processes->settings_text);
    bus_folder_remove(&processes->folder);
    return ok;
}
