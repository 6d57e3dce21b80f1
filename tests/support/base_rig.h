/* A test fixture that runs the core of base_d in a small world of boxes, without drivers or a
 * mapper. It is much cheaper than the testbed, and a test can set every sensor's faults. The robot
 * starts at the origin and faces along x. */
#pragma once
#include "common/messages/stage.h"
#include "common/util/random.h"

#define RIG_STEP_S 0.1

struct rig_box {
    double x0, y0, x1, y1;
    double miss_probability;   /* that a beam gives no reading on it */
    double hidden_probability; /* that it is hidden in a whole scan */
    bool hidden;               /* beams pass through it */
    bool keeps_pace;           /* it moves with the robot */
};

struct base_rig {
    /* The world and its faults. A test may change them at any time. */
    struct settings settings;
    struct LIST_OF(struct rig_box) boxes;
    double slip, turn_slip; /* the fractions of the wheels' travel and turn that are lost */
    double extra_load;      /* on both servos */
    double yaw_rate_rad_s;  /* a turn of the body that the wheels do not make */
    double range_min_m;
    int64_t epoch; /* for `pose` messages */
    bool has_load, has_accelerometer;
    struct point pose_error; /* added to the true position in `pose` messages */
    uint64_t missing;        /* the topics that are not delivered */
    bool faulty_ahead;       /* the beams within 20 degrees of the front are faulty */

    /* The truth. */
    struct pose pose;
    double speed_mps, spun_m;
    int touches;
    bool touching;
    struct wheels_message wheels;

    /* What base_d has published. */
    struct drive_message drive;
    struct odom_message odom;
    char state[32], reason[256], events[4096], control[256], fault[256];

    void *core;
    int64_t now_ns, steps;
    struct random random;
};

/* The fixture is global, so only one can exist at a time. */
extern struct base_rig rig;

/* Starts again with an empty world, default settings and no board signals. */
void rig_start(int64_t seed);
/* Adds a box, and returns it. The pointer is valid until the next box is added. */
struct rig_box *rig_add_box(struct rig_box box);
/* Adds two long walls along x, each `half_width_m` from the origin. */
void rig_add_corridor(double half_width_m);
/* Delivers a message to base_d. Its stamp is relative to the present. */
void rig_deliver(struct message message);
/* Sends a straight path from the reported position to (x, y), with the heading `yaw` at its end. */
void rig_drive_to(double x, double y, double yaw);
/* Moves the robot for RIG_STEP_S, and runs one cycle of base_d. Every second cycle has a scan. */
void rig_step(void);
/* Runs for `span_s` seconds of simulated time. */
void rig_run(double span_s);
/* Whether the last `progress` message has this state. */
bool rig_is(const char *state);

/* Fails the test unless the condition comes true within that time on the rig's clock. */
#define rig_until(condition, max_s)                                                                \
    for (int64_t end_ = rig.now_ns + nanoseconds(max_s); !(condition); rig_step())                 \
        if (rig.now_ns > end_)                                                                     \
    fail_msg("not within %g s: %s; %s at %.2f, %.2f\n%s", (double)(max_s), #condition, rig.state,  \
             rig.pose.x, rig.pose.y, rig.events)
