/* Both drivers and their cores against the emulated devices, through real pseudo-terminals and
 * libserialport, in one process and on a clock of its own. */
#pragma once
#include "tools/cli/doctor/driver_harness.h"
#include "tools/sim/emulator/emulator.h"

/* A 4 x 3 m room unless the plan says otherwise. The robot starts at (1, 1.5), facing along x. */
struct testbed_plan {
    const char *lidar;       /* lds02 if NULL */
    const char *settings[4]; /* as for --set, or the name of a preset */
    const char *obstacles;   /* as in a world's YAML */
    double length_m;
};

struct testbed {
    char folder[32];
    struct settings settings;
    struct world world;
    struct emulator emulator;
    struct hookup hookup;
    struct body *body;
    int64_t now_ns;

    char warnings[8192], fault[1024], state[32], reason[256], control[256];
    int scans, wheels;
    struct odom_message odom;
    struct point obstacle;
    struct drive_message drive;
    double longest_odom_step_m;
    struct publisher listener; /* for a test that wants more; may stay zeroed */
};

/* One at a time. */
extern struct testbed bed;

/* The devices are there, but no driver yet. */
void testbed_build(struct testbed_plan plan);
void testbed_connect(void);
/* Both, and then until scans and odometry come. */
void testbed_start(struct testbed_plan plan);
void testbed_close(void);

/* Moves the clock on by a few milliseconds. It fits the doctor. */
int64_t testbed_turn(struct hookup *hookup);
void testbed_run(double span_s);
void testbed_inject(struct inject_message inject);
/* A straight path to that place in the world. */
void testbed_head_for(double x, double y);
/* Sends a path through the far wall, and waits for full speed. */
void testbed_charge(void);
/* How far odometry is from the truth. */
double testbed_odom_error_m(void);

/* Fails the test unless the condition comes true within that time on the testbed's clock. */
#define testbed_until(condition, most_s)                                                           \
    for (int64_t end_ = bed.now_ns + nanoseconds(most_s); !(condition); testbed_turn(&bed.hookup)) \
        if (bed.now_ns > end_)                                                                     \
    fail_msg("not within %g s: %s\n%s", (double)(most_s), #condition, bed.warnings)
