/* A drifting robot on a fixed course, with lidar_d's and mapper_d's cores and nothing else. */
#pragma once
#include "tools/lib/results/run_state.h"
#include "tools/sim/metrics.h"
#include "tools/sim/robot_model.h"

struct scripted_drive_area {
    double x0, y0, x1, y1;
};

struct scripted_drive_plan {
    double width_m, height_m;
    struct scripted_drive_area solid[24];
    struct pose start;
    const char *settings[4]; /* as for --set */
};

struct scripted_drive {
    struct settings settings;
    struct world world;
    struct body body;
    struct judge judge;
    struct run_state run_state;
    struct publisher out;
    void *lidar, *mapper;
    int64_t now_ns, sent[TOPIC_COUNT], resets;
    struct pose odom, told_odom;
    struct pose_message pose;
    double worst_live_m; /* of the published poses against the truth */

    /* Faults, which a test may switch at any time. */
    bool no_odometry, odometry_stalls, odometry_is_late, clock_stands;
    double extra_turn_rad_s; /* that only odometry reports */
};

/* Release with scripted_drive_free. */
struct scripted_drive *scripted_drive_new(struct scripted_drive_plan plan);
void scripted_drive_free(struct scripted_drive *tour);

/* For a whole number of scans. */
void scripted_drive_drive(struct scripted_drive *tour, struct drive_message command, int scans);
/* Steers by the true pose. */
void scripted_drive_go(struct scripted_drive *tour, double x, double y);
void scripted_drive_finish(struct scripted_drive *tour);
/* Replaces the mapper with a new one, and restores that as the launcher would. */
void scripted_drive_restart(struct scripted_drive *tour);

/* Of the trajectory as it now stands, against the truth. */
double scripted_drive_worst_error_m(const struct scripted_drive *tour);
double scripted_drive_wrong_cells(const struct scripted_drive *tour);
int scripted_drive_occupied_cells(const struct scripted_drive *tour,
                                  struct scripted_drive_area area);
