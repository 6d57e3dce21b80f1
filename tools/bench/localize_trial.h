/* One trial of global localisation: the stages start with a map and no hint, and run until mapper_d
 * is sure of the pose. */
#pragma once
#include "common/util/flags.h"
#include "tools/bench/in_process.h"
#include "tools/lib/results/run_state.h"
#include "tools/sim/world.h"

enum localize_outcome { LOCALIZE_FAILED, LOCALIZE_UNDECIDED, LOCALIZE_NOT_IN_MAP, LOCALIZE_SURE };

struct localize_record {
    enum localize_outcome outcome;
    struct pose start;                 /* the true one */
    double distance_m, time_s;         /* until the outcome */
    double error_m, error_rad;         /* of the first pose that is sure */
    double first_search_s;             /* mapper_d's CPU time until it had candidates, or 0 */
    double mapper_s, slowest_search_s; /* in all, and for one scan while it was searching */
};

/* Simulates the robot from `start` in the world, for at most `limit_m`. */
struct localize_record localize_in_world(struct world *world, struct pose start,
                                         const struct map *map, const struct settings *settings,
                                         double limit_m);

/* A recording that is prepared for trials. Release it with split_log_free. */
struct split_log {
    struct settings settings;
    struct LIST_OF(struct message) messages;
    struct map map;         /* from the first half of the messages */
    struct track reference; /* from all of them, in the frame of that map, in order of time */
};

/* Reads the log, and maps both its first half and all of it. `assignments` are those of --set. */
bool split_log_init(struct split_log *log, const char *path, const struct words *assignments,
                    struct error *error);
/* Frees what `log` owns, but not the struct itself. */
void split_log_free(struct split_log *log);
/* Plays the log from the message `first`, for at most `limit_m`. The reference is the truth. */
struct localize_record localize_in_log(const struct split_log *log, size_t first, double limit_m);
