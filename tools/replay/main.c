/* The log player's process. Its arguments are one of
 *   map LOG SCAN ODOM      where an empty SCAN or ODOM leaves the choice to the survey
 *   only LOG STAGE
 *   check LOG STAGE */
#include "tools/lib/lockstep/source_args.h"
#include "tools/replay/player.h"
#include "tools/replay/stage_replay.h"

#include <string.h>

static bool rebuild_map(struct scheduler *scheduler, struct player *player, char **arguments,
                        struct error *error)
{
    struct log_choice choice = {*arguments[2] ? arguments[2] : NULL,
                                *arguments[3] ? arguments[3] : NULL};
    struct feed feed;
    scheduler->heard = (struct publisher){player_hear, player, "player"};
    bus_subscribe(scheduler->bus, PLAYER_INPUTS);
    struct pipeline pipeline = scheduler_pipeline(scheduler);
    bool opened = feed_open(&feed, arguments[1], &choice, NULL, error);
    /* Started in any case, since the launcher hears of a fault over the bus. */
    return scheduler_start(scheduler, error) && opened &&
           player_run(player, &feed, &pipeline, error);
}

int main(int argc, char **argv)
{
    struct settings settings;
    struct scheduler scheduler;
    source_open_or_exit(argc, argv, &settings, &scheduler);
    char **arguments = argv + SOURCE_FIRST_ARGUMENT;
    int count = argc - SOURCE_FIRST_ARGUMENT, stage = count == 3 ? stage_named(arguments[2]) : -1;
    if (count != 4 && (stage < 0 || stage >= DAEMON_COUNT))
        die(EXIT_BAD_INPUT, "`gradex replay` starts this program itself");
    struct player player = {0};
    struct error error;
    bool ok = count == 4 ? rebuild_map(&scheduler, &player, arguments, &error)
                         : rerun(&scheduler, arguments[1], (enum stage_id)stage,
                                 strcmp(arguments[0], "check") == 0, &error);
    scheduler_end(&scheduler, player.now_ns, ok ? NULL : error.text);
    bus_close(scheduler.bus);
    return EXIT_DONE;
}
