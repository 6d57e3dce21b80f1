/* gradex-player, the process that replays a log. After the arguments of source_args.h it takes
 *   map LOG SCAN ODOM   to build a map; an empty SCAN or ODOM is chosen automatically
 *   only LOG STAGE      to give one stage its recorded inputs
 *   check LOG STAGE     to do the same, and compare its outputs with the log */
#include "tools/lib/lockstep/source_args.h"
#include "tools/replay/player.h"
#include "tools/replay/stage_replay.h"

#include <string.h>

enum { MAP_ARGUMENTS = 4, STAGE_ARGUMENTS = 3 };

static bool rebuild_map(struct scheduler *scheduler, struct player *player, char **arguments,
                        const struct settings *settings, struct error *error)
{
    struct topic_selection choice = {*arguments[2] ? arguments[2] : NULL,
                                     *arguments[3] ? arguments[3] : NULL};
    struct sensor_source sensor_source;
    scheduler->subscriber = (struct publisher){player_on_message, player, "player"};
    bus_subscribe(scheduler->bus, PLAYER_INPUTS);
    struct pipeline pipeline = scheduler_pipeline(scheduler);
    bool opened = sensor_source_open(&sensor_source, arguments[1], &choice, NULL, error);
    sensor_source_correct_times(&sensor_source, &settings->replay);
    /* The scheduler starts even if the log did not open, because the error is sent over the bus. */
    return scheduler_start(scheduler, error) && opened &&
           player_run(player, &sensor_source, &pipeline, error);
}

int main(int argc, char **argv)
{
    struct settings settings;
    struct scheduler scheduler;
    source_args_open_or_exit(argc, argv, &settings, &scheduler);
    char **arguments = argv + SOURCE_FIRST_ARGUMENT;
    int count = argc - SOURCE_FIRST_ARGUMENT;
    bool is_mapping = count == MAP_ARGUMENTS;
    int stage = count == STAGE_ARGUMENTS ? pipeline_stage_from_name(arguments[2]) : -1;
    if (!is_mapping && (stage < 0 || stage >= DAEMON_COUNT))
        die(EXIT_BAD_INPUT, "`gradex replay` starts this program itself");
    struct player player = {0};
    struct error error;
    bool ok = is_mapping ? rebuild_map(&scheduler, &player, arguments, &settings, &error)
                         : stage_replay_run(&scheduler, arguments[1], (enum stage_id)stage,
                                            strcmp(arguments[0], "check") == 0, &error);
    scheduler_end(&scheduler, player.now_ns, ok ? NULL : error.text);
    bus_close(scheduler.bus);
    return EXIT_DONE;
}
