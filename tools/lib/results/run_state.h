/* What a run has come to so far, gathered from its messages. */
#pragma once
#include "common/map/map.h"

struct stamped_pose {
    int64_t stamp_ns;
    struct pose pose;
};
struct track LIST_OF(struct stamped_pose);

/* A point of the coverage curve. */
struct milestone {
    double time_s, distance_m, coverage;
};

/* Zeroed, it is empty; release it with run_state_free. */
struct run_state {
    struct map map;
    struct track trajectory, truth;
    size_t first_pose; /* where the running mapper's pose number 1 lies in the trajectory */
    int64_t first_ns, last_ns;
    double odometer_m;
    struct point odom;
    bool has_odom;

    char state[20], outcome[20], reason[1100];
    int64_t plans;
    struct points unreachable;

    struct truth_message last_truth;
    struct score_message score;
    bool scored;
    struct LIST_OF(struct milestone) curve; /* one for each rise of a thousandth */
    struct milestone explored;              /* when exploring ended; zero until then */
};

/* `out`, unless NULL, is where to ask for the whole map after a gap. */
void run_state_take(struct run_state *run_state, const struct message *message,
                    const struct publisher *out);
void run_state_free(struct run_state *run_state);
/* Overrules what the planner said. */
void run_state_set_outcome(struct run_state *run_state, const char *outcome, const char *reason);

double run_state_duration_s(const struct run_state *run_state);
/* The true distance in a simulation, otherwise by odometry or along the trajectory. */
double run_state_distance_m(const struct run_state *run_state);
/* The first point of the curve with that coverage, or NULL. */
const struct milestone *run_state_reached(const struct run_state *run_state, double coverage);
