/* Saves the map periodically, so that little is lost in a power cut. A separate thread writes the
 * files, because an SD card can take seconds and the robot stops while the launcher is silent. */
#pragma once
#include "tools/launcher/sink.h"

#include <pthread.h>

/* Initialise it with zeros. */
struct checkpoint {
    const struct out_folder *folder;
    struct map copy; /* the writer's copy of the map, without boundariness */
    pthread_t writer;
    bool writing, warned;
    int64_t saved_ns; /* start of the last save, on the monotonic clock */
};

/* Starts a save if run.save_period_s has passed, the map is complete and no save is running. */
void checkpoint_save_if_due(struct checkpoint *checkpoint, const struct run *run);
/* Waits for the writer thread. Call it before the final results are saved. */
void checkpoint_finish(struct checkpoint *checkpoint);
