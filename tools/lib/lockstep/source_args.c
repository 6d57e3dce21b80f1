#include "tools/lib/lockstep/source_args.h"

#include "common/bus/bus_folder.h"
#include "common/util/stop_signal.h"
#include "common/util/text.h"

#include <string.h>

void source_args_open_or_exit(int argc, char **argv, struct settings *settings,
                              struct scheduler *scheduler)
{
    *scheduler = (struct scheduler){0};
    if (argc < SOURCE_FIRST_ARGUMENT || !parse_double(argv[2], &scheduler->speed))
        die(EXIT_BAD_INPUT, "`gradex` starts this program itself; see `gradex --help`");
    scheduler->expected = (unsigned)strtoul(argv[3], NULL, 10);
    scheduler->optional = (unsigned)strtoul(argv[4], NULL, 10);
    struct error error;
    settings_init(settings);
    char *path = xformat("%s/" BUS_SETTINGS_FILE, argv[1]);
    bool ok = settings_load(settings, path, &error);
    free(path);
    stop_signals_catch();
    scheduler->timeout_s = settings->run.stage_timeout_s;
    scheduler->endless = settings->mission.dry_run && settings->mission.time_limit_s == 0;
    scheduler->bus = ok ? bus_open(argv[1], &error) : NULL;
    if (!scheduler->bus)
        die(EXIT_BAD_INPUT, "%s", error.text);
}

bool source_args_take_start(int *argc, char **argv, struct settings *settings)
{
    const char *last = argv[*argc - 1];
    size_t length = strlen(SOURCE_START_OPTION);
    double start[3];
    if (strncmp(last, SOURCE_START_OPTION, length) != 0 || !parse_doubles(last + length, start, 3))
        return false;
    settings->mapper.origin_x_m = start[0];
    settings->mapper.origin_y_m = start[1];
    settings->mapper.origin_yaw_rad = start[2];
    argv[--*argc] = NULL;
    return true;
}
