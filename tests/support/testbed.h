/* A test fixture that runs both drivers and their cores against the emulated devices. It uses real
 * pseudo-terminals and libserialport, in one process and on a simulated clock. */
#pragma once
#include "tools/cli/doctor/driver_harness.h"
#include "tools/sim/emulator/emulator.h"

/* A 4 x 3 m room unless the plan says otherwise. The robot starts at (1, 1.5), facing along x. */
struct testbed_plan {
    const char *lidar;       /* lds02 if NULL */
    const char *settings[4]; /* as for --set, or the name of a preset */
    const char *obstacles;   /* as in a world's YAML */
    double length_m, width_m;
    const struct pose *start; /* the helpers that take or give world positions ignore it */
};

struct testbed {
    char folder[32];
    struct settings settings;
    struct world world;
    struct emulator emulator;
    struct driver_harness harness;
    struct robot_model *body;
    int64_t now_ns;

    /* What the drivers and cores have published. */
    char warnings[8192], fault[1024], state[32], reason[256], control[256];
    int scans, wheels;
    struct odom_message odom;
    struct point obstacle;
    struct drive_message drive;
    double max_odom_step_m;
    struct publisher listener; /* optional: receives every message */
};

/* The fixture is global, so only one can exist at a time. */
extern struct testbed bed;

/* Creates the world and the emulated devices, but does not start the drivers. */
void testbed_build(struct testbed_plan plan);
/* Starts the drivers. */
void testbed_connect(void);
/* Builds and connects, and then runs until scans and wheel readings arrive. */
void testbed_start(struct testbed_plan plan);
/* Stops the drivers, frees everything and removes the temporary folder. */
void testbed_close(void);

/* Advances the clock by 5 ms, runs one cycle and returns the time. It is a doctor_poll_fn. */
int64_t testbed_step(struct driver_harness *harness);
/* Runs for `span_s` seconds of simulated time. */
void testbed_run(double span_s);
/* Injects a fault into the emulated devices. */
void testbed_inject(struct inject_message inject);
/* Sends a straight path to (x, y), in metres in the world frame. */
void testbed_drive_to(double x, double y);
/* Sends a path through the far wall, and waits for full speed. */
void testbed_drive_at_wall(void);
/* Returns the distance between the odometry position and the true position. */
double testbed_odom_error_m(void);

/* Fails the test unless the condition comes true within that time on the testbed's clock. */
#define testbed_until(condition, max_s)                                                            \
    for (int64_t end_ = bed.now_ns + nanoseconds(max_s); !(condition); testbed_step(&bed.harness)) \
        if (bed.now_ns > end_)                                                                     \
    fail_msg("not within %g s: %s\n%s", (double)(max_s), #condition, bed.warnings)
