/* Accumulates the results of a run from its messages: the map, the trajectory, the mission's
 * outcome, the warnings and, in simulation, the ground truth and the coverage curve. */
#pragma once
#include "common/map/map.h"
#include "common/messages/unreachable.h"
#include "tools/lib/results/current_zones.h"
#include "tools/lib/results/resume_point.h"
#include "tools/lib/results/warnings.h"

struct stamped_pose {
    int64_t stamp_ns;
    struct pose pose;
};
struct track LIST_OF(struct stamped_pose);

/* A point of the coverage curve. */
struct coverage_sample {
    double time_s, distance_m; /* since the start of the run */
    double coverage;           /* the mapped fraction of the reachable area, from 0 to 1 */
};

/* A place that the planner gave up on, in the map frame. */
struct reported_place {
    struct point position;
    enum unreachable_cause cause;
};

/* How well one scan fits the final map. */
struct fit_sample {
    double time_s;      /* since the start of the run */
    double fraction;    /* of its surfaces that lie on the map's walls */
    struct point place; /* where it fits worst, in the map frame */
};

/* Starts zeroed. Release with run_state_free. */
struct run_state {
    struct map map;
    /* The map before the mapper finished it and removed floor that may be false. It is empty unless
     * some place was unreached. */
    struct map seen_map;
    /* While `map` is a temporary one, or with mapper.frozen, the map that the run must save.
     * Otherwise it is empty. */
    struct map kept_map;
    bool is_frozen, is_searching;
    struct track trajectory;   /* estimated poses, in the map frame */
    struct track truth;        /* true poses; empty except in simulation */
    size_t first_pose;         /* index in `trajectory` of the current mapper's first pose */
    int64_t first_ns, last_ns; /* stamps of the first and the latest pose */
    double odometer_m;         /* distance driven, by odometry */
    struct point odom;         /* the latest position, in the odometry frame */
    bool has_odom;

    char state[20], outcome[20], reason[1100];
    int64_t plans;
    struct LIST_OF(struct reported_place) unreached;
    struct points contacts; /* where the robot was at each contact, in the map frame */
    struct LIST_OF(struct fit_sample) fits; /* empty unless the mapper has judged its map */
    double fit;                             /* the fraction over all of them */
    struct warnings warnings;
    struct current_zones zones;
    struct resume_point resume;
    bool battery_low;      /* base_d has sent the robot home for it */
    char *resume_command;  /* goes on after a change of the battery; usually NULL */
    double robot_radius_m; /* 0 until run_state_configure */

    struct truth_message last_truth;
    struct score_message score;
    bool scored;
    struct LIST_OF(struct coverage_sample) curve; /* a sample for each 0.1 % of coverage gained */
    struct coverage_sample explored; /* when exploration ended; zero while it goes on */
};

/* Takes the robot's size and the first zones from the settings. Call it before the first message.
 */
void run_state_configure(struct run_state *run_state, const struct settings *settings);
/* Updates the state from one message, which it borrows. If a map update was lost and `out` is not
 * NULL, it requests the whole map through `out`. */
void run_state_update(struct run_state *run_state, const struct message *message,
                      const struct publisher *out);
/* Frees the map and the lists, but not the struct itself. */
void run_state_free(struct run_state *run_state);
/* Overrides the outcome that the planner reported. Copies both strings. Any outcome other than
 * `complete` gives the warning `incomplete`. */
void run_state_set_outcome(struct run_state *run_state, const char *outcome, const char *reason);

/* Returns the map to save: never a temporary one, and with mapper.frozen the loaded one. */
const struct map *run_state_saved_map(const struct run_state *run_state);

/* Returns the word for a cause, as summary.json gives it. */
const char *unreached_cause_name(enum unreachable_cause cause);

/* Returns the time from the first pose to the latest. */
double run_state_duration_s(const struct run_state *run_state);
/* Returns the distance driven: by ground truth if there is any, else by odometry unless it is
 * missing or broken, else along the estimated trajectory. */
double run_state_distance_m(const struct run_state *run_state);
/* Returns the coverage of a simulated run: that of the final map once it has been scored. */
double run_state_coverage(const struct run_state *run_state);
/* Returns the first sample with at least this coverage, or NULL. Valid until the next update. */
const struct coverage_sample *run_state_first_with_coverage(const struct run_state *run_state,
                                                            double coverage);
