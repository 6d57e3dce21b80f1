/* Something that follows a run from inside the launcher, and leaves a file. */
#pragma once
#include "common/bus/bus.h"
#include "tools/launcher/launch.h"
#include "tools/lib/results/out_folder.h"

/* All of it outlives the sinks. */
struct run {
    const struct launch *launch;
    const char *bus_address;
    struct out_folder folder;
    struct run_state run_state;
};

struct sink {
    /* NULL if this run has no use for it. */
    void *(*open)(const struct run *run);
    /* Everything on the bus, in order, after the run state. `message` is NULL if it did not decode.
     */
    void (*take)(void *sink, const struct frame *frame, const struct message *message);
    /* The run state is final by now. */
    bool (*close)(void *sink, struct error *error);
};

/* In the order that they are opened and closed; ends with NULL. */
extern const struct sink *const SINKS[];
