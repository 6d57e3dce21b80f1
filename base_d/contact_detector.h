/* Decides when the robot is pushing against something that the lidar does not see. A false contact
 * stays in the map, so only three things count as one: scans of the surroundings that do not
 * change, a wall probe that fails, and an impact that the scans do not contradict. Any weaker sign,
 * and any long stretch that the scans have not confirmed, starts a wall probe. */
#pragma once
#include "base_d/contact_signs.h"
#include "base_d/path_follower.h"
#include "base_d/wall_probe.h"

enum contact_finding {
    CONTACT_NONE,
    CONTACT_FOUND,
    /* Something narrow ahead has long kept its range, and there is no wall to probe. Either the
     * robot is held, or a person walks ahead of it. */
    CONTACT_UNDECIDED,
};

struct contact_report {
    enum contact_finding finding;
    double spun_m;      /* at most this much of the odometry was not driven */
    double heading_rad; /* at which the robot met the obstacle, in the odometry frame */
};

/* Zero-initialise it. The distances are readings of `odometer_m`. */
struct contact_detector {
    struct slip_detector slip;
    struct contact_signs board;
    struct wall_probe probe;
    bool probing;
    /* The load has jumped, and the scans have not judged it yet. The robot must keep straight on,
     * or it would slide off the obstacle, and meet it again because it was never recorded. */
    bool checking;
    double odometer_m;  /* the distance that the wheels have rolled, in either direction */
    double confirmed_m; /* the robot is known to have moved until at least here */
    double reference_m; /* where the slip detector took its reference scan */
    double sign_m;      /* where the board's present sign began */
    double probe_m;     /* where the last probe began */
    double next_probe_m;
    /* The length of the present stretch of soft floor on which the scans could not measure the
     * motion. The wheels may slip there unnoticed. */
    double unmeasured_soft_m;
    double pace_kept_m; /* the length of the stretch in which something ahead has kept its range */
};

/* Processes a wheel reading that came `step_s` after the last. `speed_mps` is the wheels' forward
 * speed. `continuous` is false after a gap or a jump in the readings. */
void contact_detector_add_wheels(struct contact_detector *detector,
                                 const struct wheels_message *wheels, double speed_mps,
                                 double step_s, bool continuous, double wheel_separation_m);

/* Processes a `scan` message, and returns what it has found. */
struct contact_report contact_detector_add_scan(struct contact_detector *detector,
                                                const struct message *scan,
                                                const struct odom_history *odometry);

/* Forgets all evidence. Call it while the robot backs off from a contact. */
void contact_detector_restart(struct contact_detector *detector);

/* How the robot, whose odometry heading is `yaw`, should steer now for a wall probe. */
struct sidestep contact_detector_sidestep(const struct contact_detector *detector, double yaw);
