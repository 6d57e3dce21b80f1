/* Lockstep over the bus: a `tick` to one stage at a time, then a wait for its `done`. */
#pragma once
#include "common/bus/bus.h"
#include "tools/lib/lockstep/pipeline.h"

struct scheduler {
    struct bus *bus;
    struct publisher heard; /* gets every message that the caller subscribed to */
    double timeout_s;
    double speed;      /* times real time; 0 for as fast as the stages go */
    unsigned expected; /* a bit for each stage that must answer */
    unsigned optional; /* a bit for each that may ignore ticks, and is then not waited for */
    bool endless;      /* the mission cannot end by itself */

    unsigned present;
    bool idle;
    int64_t tick, answered, first_stamp_ns, first_wall_ns, paced_ns, called_ns;
    enum stage_id whose_turn;
};

/* Fill in the first part of the struct, and subscribe, before this. Joins the bus and calls the
 * roll until every expected stage has answered. */
bool scheduler_start(struct scheduler *scheduler, struct error *error);
/* In a paced run, waits until that stamp is due. The pipeline does so for what it publishes. */
void scheduler_keep_pace(struct scheduler *scheduler, int64_t stamp_ns);
/* Borrows the scheduler. */
struct pipeline scheduler_pipeline(struct scheduler *scheduler);
/* Publishes `end`, with `fault` unless that is NULL, and waits to be stopped by the launcher. */
void scheduler_end(struct scheduler *scheduler, int64_t stamp_ns, const char *fault);
