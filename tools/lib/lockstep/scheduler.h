/* Runs the stages in lockstep over the bus: it sends a `tick` to one stage at a time and waits for
 * that stage's `done`. The results therefore do not depend on the speed of the computer. */
#pragma once
#include "common/bus/bus.h"
#include "tools/lib/lockstep/pipeline.h"

struct scheduler {
    /* Set by the caller. */
    struct bus *bus;
    struct publisher subscriber; /* receives every message that the caller subscribed to */
    double timeout_s;            /* for one processing cycle, in wall time */
    double speed;                /* multiple of real time; 0 means as fast as possible */
    unsigned expected;           /* a bit for each stage that must answer */
    unsigned optional;           /* a bit for each stage that may ignore ticks */
    bool endless;                /* the mission cannot end by itself */

    /* Internal state, initially zero. */
    unsigned present;                      /* a bit for each stage that has answered */
    bool idle;                             /* the robot is waiting for the user */
    int64_t tick, answered;                /* the last tick sent, and the last one answered */
    int64_t first_stamp_ns, first_wall_ns; /* one instant on the run's clock and the wall clock */
    int64_t paced_ns;                      /* the last stamp that was waited for */
    int64_t roll_call_ns;                  /* the stamp of the last roll call */
    enum stage_id current_stage;
};

/* Joins the bus and sends tick 0 (the roll call) until every expected stage has answered. Fill in
 * the first part of the struct, and subscribe, before calling this. Returns false on a timeout. */
bool scheduler_start(struct scheduler *scheduler, struct error *error);
/* If `speed` is positive, waits until the wall clock reaches the time for this stamp. The pipeline
 * does this itself for each message that it publishes. */
void scheduler_wait_for_stamp(struct scheduler *scheduler, int64_t stamp_ns);
/* Returns a pipeline that runs the stages over the bus. The scheduler must outlive it. */
struct pipeline scheduler_pipeline(struct scheduler *scheduler);
/* Publishes `end`, with `fault` unless that is NULL, and waits for the launcher's stop signal. */
void scheduler_end(struct scheduler *scheduler, int64_t stamp_ns, const char *fault);
