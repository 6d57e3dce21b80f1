/* A test fixture: a simulated robot with drifting odometry drives a scripted course. Only the cores
 * of lidar_d and mapper_d run, in this process. */
#pragma once
#include "tools/lib/results/run_state.h"
#include "tools/sim/metrics.h"
#include "tools/sim/robot_model.h"

/* A rectangle in the world frame, in metres. */
struct scripted_drive_area {
    double x0, y0, x1, y1;
};

struct scripted_drive_plan {
    double width_m, height_m;
    struct scripted_drive_area solid[24]; /* obstacles; unused entries are empty */
    struct pose start;
    const char *settings[4]; /* as for --set */
};

struct scripted_drive {
    struct settings settings;
    struct world world;
    struct robot_model body;
    struct metrics metrics;
    struct run_state run_state;
    struct publisher out;
    void *lidar, *mapper;
    int64_t now_ns, sent[TOPIC_COUNT]; /* the simulated time, and the messages on each topic */
    int64_t resets;                    /* how often the full map was sent */
    struct pose odom, reported_odom;   /* they differ while odometry stalls */
    struct pose_message pose;          /* the latest that the mapper published */
    double worst_live_m;               /* the largest position error of any published pose */

    int64_t spins; /* these two go into each odometry message */
    double spun_m;

    /* Faults, which a test may switch at any time. */
    bool no_odometry, odometry_stalls, odometry_is_late, clock_stands;
    bool loses_graph;        /* a restart gets only the grid back */
    double extra_turn_rad_s; /* a false turn rate that is added to odometry */
};

/* Builds the world and starts the two stages. Release with scripted_drive_free. */
struct scripted_drive *scripted_drive_new(struct scripted_drive_plan plan);
/* Stops the stages, and frees everything. */
void scripted_drive_free(struct scripted_drive *drive);

/* Drives with one velocity command for this many scans. */
void scripted_drive_drive(struct scripted_drive *drive, struct drive_message command, int scans);
/* Drives to (x, y) in the world frame, steering by the true pose. */
void scripted_drive_go(struct scripted_drive *drive, double x, double y);
/* Drives straight on until the wheels have spun for `spin_m` against an obstacle. Then it stops,
 * and reports a contact with the bound `bound_m`, as base_d would. */
void scripted_drive_bump(struct scripted_drive *drive, double spin_m, double bound_m);
/* The text of the mapper's warning with this code, or NULL. */
const char *scripted_drive_warning(const struct scripted_drive *drive, const char *code);
/* Tells the mapper that the run is over, so that it publishes its final map and trajectory. */
void scripted_drive_finish(struct scripted_drive *drive);
/* Replaces the mapper with a new one, and restores that as the launcher would. */
void scripted_drive_restart(struct scripted_drive *drive);

/* The largest position error of the trajectory, with all corrections so far. */
double scripted_drive_worst_error_m(const struct scripted_drive *drive);
/* The simulator's `wrong_cells` metric for the published map. */
double scripted_drive_wrong_cells(const struct scripted_drive *drive);
/* Counts the cells in `area` that the published map shows as occupied. */
int scripted_drive_occupied_cells(const struct scripted_drive *drive,
                                  struct scripted_drive_area area);
