/* The five cores in one process, with queues in place of the bus. Messages still pass through the
 * codec, so a run is the same as `gradex sim` gives, only cheaper. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"

struct durations LIST_OF(double);

struct rig_seat {
    struct rig *rig;
    struct publisher out;
    void *core;

    int64_t sent[TOPIC_COUNT];
    double busy_s; /* processor time, in all */
};

struct letter {
    struct message message;
    unsigned readers; /* a bit for each stage that has yet to take it */
};

struct rig {
    struct LIST_OF(struct letter) post;
    struct rig_seat seats[DAEMON_COUNT + 1]; /* the last is the simulator's */
    struct publisher listener;
    struct durations replans_s; /* the planner's and the optimiser's time for each route */
    double replan_s;
};

/* Borrows the settings. `listener` gets every message. The rig must not move after this. */
void rig_init(struct rig *rig, const struct settings *settings, struct publisher listener);
void rig_free(struct rig *rig);
struct pipeline rig_pipeline(struct rig *rig);
/* Sorts the list. 0 if it is empty. */
double durations_quantile(struct durations *durations, double share);
