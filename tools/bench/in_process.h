/* Runs the five stages in one process, with a queue instead of the bus. Each message is still
 * encoded and decoded, so the results are identical to those of `gradex sim`, but take less time.
 */
#pragma once
#include "tools/lib/lockstep/pipeline.h"
#include "tools/lib/results/loaded_map.h"

struct durations LIST_OF(double);

/* One stage and its statistics. */
struct stage_slot {
    struct in_process *stages; /* the owner of this slot */
    struct publisher out;
    void *core; /* the stage's state, from its `create` function */

    int64_t sent[TOPIC_COUNT]; /* the number of messages published on each topic */
    double cpu_s;              /* total CPU time */
};

struct queued_message {
    struct message message;
    unsigned pending_stages; /* one bit for each stage that has not received it yet */
};

struct in_process {
    struct LIST_OF(struct queued_message) queue;
    struct stage_slot slots[DAEMON_COUNT + 1]; /* the last is for the simulator or log player */
    struct publisher listener;
    struct durations replan_times_s; /* CPU time of planner plus optimiser, for each route */
    double planner_time_s;           /* the planner's CPU time for the latest route */
};

/* Creates the stages. Borrows the settings. `listener` receives every message. The struct must not
 * be moved afterwards; release it with in_process_free. */
void in_process_init(struct in_process *stages, const struct settings *settings,
                     struct publisher listener);
/* Gives mapper_d a map to go on from, as the launcher does. Call it before the first cycle. */
void in_process_load_map(struct in_process *stages, const struct loaded_map *map);
/* Destroys the stages and frees the queue, but not the struct itself. */
void in_process_free(struct in_process *stages);
/* Returns the interface through which a simulator or a log player runs the stages. */
struct pipeline in_process_pipeline(struct in_process *stages);
/* Makes the queued messages reach only lidar_d and mapper_d, for playing a log. */
void in_process_drop_after_mapper(struct in_process *stages);
/* Sorts the list and returns its quantile for a fraction from 0 to 1, or 0 if the list is empty. */
double in_process_quantile(struct durations *durations, double fraction);
