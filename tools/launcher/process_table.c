#include "tools/launcher/process_table.h"

#include "common/bus/bus.h"

#include <errno.h>
#include <string.h>

static bool write_settings(struct crew *crew, struct error *error)
{
    size_t size;
    FILE *text = open_memstream(&crew->settings_text, &size);
    if (!text)
        return fail(error, "out of memory");
    struct settings settings = crew->launch->settings;
    settings.robot.devices = crew->launch->real_time; /* so no replayed log can open a port */
    settings_print(&settings, text);
    fclose(text);
    char *path = xformat("%s/" BUS_SETTINGS_FILE, crew->folder.path);
    setenv("GRADEX_SETTINGS", path, 1);
    FILE *out = fopen(path, "we");
    if (out)
        fputs(crew->settings_text, out);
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

bool crew_open(struct crew *crew, const struct launch *launch, struct error *error)
{
    *crew = (struct crew){.launch = launch};
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        crew->children[stage].name = STAGE_NAMES[stage];
    crew->children[CREW_SOURCE].name = launch->source[0];
    crew->children[CREW_BUS].name = "gradex-bus";
    if (!bus_folder_create(&crew->folder, error))
        return false;
    setenv("GRADEX_BUS", crew->folder.path, 1);
    export_endpoint("GRADEX_PUB", crew->folder.path, "in");
    export_endpoint("GRADEX_SUB", crew->folder.path, "out");
    if (write_settings(crew, error))
        return true;
    free(crew->settings_text);
    bus_folder_remove(&crew->folder);
    return false;
}

static bool start_daemon(struct crew *crew, int stage, struct error *error)
{
    const char *command = crew->launch->commands[stage], *name = STAGE_NAMES[stage];
    if (!(crew->launch->stages >> stage & 1))
        return true;
    if (!command)
        return child_start(&crew->children[stage], (const char *[]){name, NULL}, error);
    if (strcmp(command, "none") != 0)
        return child_start_command(&crew->children[stage], command, error);
    log_warning(
        "the place of %s is open for %g s (run.stage_timeout_s): start it with GRADEX_BUS=%s%s%s",
        name, max_d(crew->launch->settings.run.stage_timeout_s, MIN_START_S), crew->folder.path,
        crew->launch->listen ? ", or over TCP at " : "",
        crew->launch->listen ? crew->launch->listen : "");
    return true;
}

/* When the run is paced, someone else's stage need not know of lockstep. */
static bool start_source(struct crew *crew, struct error *error)
{
    const struct launch *launch = crew->launch;
    unsigned optional = 0;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (launch->commands[stage] && launch->speed > 0)
            optional |= launch->stages & 1U << stage;
    char speed[32], expected_text[16], optional_text[16];
    snprintf(speed, sizeof speed, "%.17g", launch->speed);
    snprintf(expected_text, sizeof expected_text, "%u",
             (launch->stages | 1U << LAUNCHER) & ~optional);
    snprintf(optional_text, sizeof optional_text, "%u", optional);
    const char *argv[COUNT_OF(launch->source) + 5] = {launch->source[0], crew->folder.path, speed,
                                                      expected_text, optional_text};
    memcpy(argv + 5, launch->source + 1, sizeof launch->source - sizeof *launch->source);
    return !launch->source[0] || child_start(&crew->children[CREW_SOURCE], argv, error);
}

bool crew_start(struct crew *crew, int member, struct error *error)
{
    if (member == CREW_BUS)
        return child_start(&crew->children[CREW_BUS],
                           (const char *[]){"gradex-bus", crew->folder.path, crew->launch->listen,
                                            crew->launch->key, NULL},
                           error);
    return member == CREW_SOURCE ? start_source(crew, error) : start_daemon(crew, member, error);
}

bool crew_close(struct crew *crew, struct error *error)
{
    struct error ignored; /* someone else's program may exit as it likes when told to stop */
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (crew->launch->commands[stage])
            children_stop(&crew->children[stage], 1, &ignored);
    bool ok = children_stop(crew->children, CREW_BUS, error);
    ok &= children_stop(&crew->children[CREW_BUS], 1, error);
    free(crew->settings_text);
    bus_folder_remove(&crew->folder);
    return ok;
}
