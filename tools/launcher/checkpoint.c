#include "tools/launcher/checkpoint.h"

#include "common/util/clock.h"

static void *write_map(void *argument)
{
    struct checkpoint *checkpoint = argument;
    struct error error;
    if (!out_folder_save_map(checkpoint->folder, &checkpoint->copy, &error) &&
        !checkpoint->warned) {
        log_warning("%s; the map exists only in memory", error.text);
        checkpoint->warned = true;
    }
    map_free(&checkpoint->copy);
    return NULL;
}

void checkpoint_save_if_due(struct checkpoint *checkpoint, const struct run *run)
{
    const struct map *map = run_state_saved_map(&run->run_state);
    if (checkpoint->writing && pthread_tryjoin_np(checkpoint->writer, NULL) == 0)
        checkpoint->writing = false;
    bool due =
        seconds(monotonic_ns() - checkpoint->saved_ns) >= run->launch->settings.run.save_period_s;
    if (!due || checkpoint->writing || !map->complete || !map->known_cells)
        return;
    checkpoint->saved_ns = monotonic_ns();
    checkpoint->folder = &run->folder;
    checkpoint->copy = *map;
    checkpoint->copy.log_odds = xmemdup(map->log_odds, box_cells(map->box), 1);
    checkpoint->copy.boundariness = NULL;
    checkpoint->writing = pthread_create(&checkpoint->writer, NULL, write_map, checkpoint) == 0;
    if (!checkpoint->writing)
        write_map(checkpoint);
}

void checkpoint_finish(struct checkpoint *checkpoint)
{
    if (checkpoint->writing)
        pthread_join(checkpoint->writer, NULL);
}
