/* A sink is a part of the launcher that receives every message of a run and produces an output,
 * such as the log, the report or the progress line. */
#pragma once
#include "common/bus/bus.h"
#include "tools/launcher/launch.h"
#include "tools/lib/results/out_folder.h"

/* The run that the sinks observe. It remains valid until they are closed. */
struct run {
    const struct launch *launch;
    const char *bus_address;
    struct out_folder folder;
    struct run_state run_state;
    struct publisher out; /* usable while messages arrive */
};

struct sink {
    /* Returns the sink's state, or NULL if the sink is not used in this run. */
    void *(*open)(struct run *run);
    /* Receives every message in bus order, after the run state has been updated. `message` is NULL
     * if the frame could not be decoded. */
    void (*on_message)(void *sink, const struct frame *frame, const struct message *message);
    /* Finishes the output and frees the sink's state. The run state is final at this point,
     * except that a sink may add a warning about its own output. */
    bool (*close)(void *sink, struct error *error);
};

/* All sinks, in the order in which they are opened and closed. The list ends with NULL. */
extern const struct sink *const SINKS[];
