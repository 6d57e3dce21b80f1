#include "base_d/contact_detector.h"

#define MAX_UNCONFIRMED_M 1.5  /* a wall probe starts after this distance without confirmation */
#define SIDESTEP_RAD 0.3       /* the largest heading error at which the follower keeps its speed */
#define MAX_PROBE_M 0.8        /* a probe that has decided nothing by then is abandoned */
#define PROBE_INTERVAL_M 0.4   /* from the end of one probe to the next, to return to the path */
#define MAX_PROBE_TURN_RAD 1.2 /* after a larger turn, the robot is going somewhere else */
#define MAX_PACE_KEPT_M 1.5
/* The board's sign may begin this far after the contact, since the load takes time to rise. */
#define SIGN_DELAY_M 0.08

void contact_detector_add_wheels(struct contact_detector *detector,
                                 const struct wheels_message *wheels, double speed_mps,
                                 double step_s, bool continuous, double wheel_separation_m)
{
    if (detector->board.sign == BOARD_QUIET)
        detector->sign_m = detector->odometer_m;
    detector->odometer_m += fabs(speed_mps) * step_s;
    bool was_pushing = detector->board.pushing;
    if (continuous) {
        contact_signs_update(&detector->board, wheels, speed_mps, step_s, wheel_separation_m);
        if (detector->board.pushing && !was_pushing) {
            detector->checking = true;
            detector->slip.has_reference = false; /* compare only scans from after the jump */
        }
    } else {
        contact_signs_skip(&detector->board, wheels, speed_mps);
        detector->slip.has_reference = detector->probing = false;
    }
    detector->checking &= detector->board.pushing;
}

static void end_probe(struct contact_detector *detector)
{
    if (detector->probing)
        detector->next_probe_m = detector->odometer_m + PROBE_INTERVAL_M;
    detector->probing = false;
}

/* The board's sign if it has lasted since the odometer read `since_m`. */
static enum board_sign sign_since(const struct contact_detector *detector, double since_m)
{
    return detector->sign_m <= since_m ? detector->board.sign : BOARD_QUIET;
}

/* The scans show motion after `since_m`. The robot may have met an obstacle later than that. */
static void confirm_motion(struct contact_detector *detector, double since_m)
{
    if (sign_since(detector, since_m) != BOARD_QUIET)
        contact_signs_dismiss(&detector->board);
    detector->confirmed_m = max_d(detector->confirmed_m, since_m);
    detector->pace_kept_m = 0;
    end_probe(detector);
}

static struct contact_report found_contact(const struct contact_detector *detector,
                                           double heading_rad)
{
    double driven_m = detector->confirmed_m;
    if (detector->board.sign == BOARD_IMPACT)
        driven_m = max_d(driven_m, detector->sign_m - SIGN_DELAY_M);
    return (struct contact_report){CONTACT_FOUND, detector->odometer_m - driven_m,
                                   detector->probing ? detector->probe.heading_rad : heading_rad};
}

/* Returns true if the probe has shown that the robot does not move. */
static bool continue_probe(struct contact_detector *detector, const struct message *scan,
                           const struct odom_history *odometry)
{
    enum scan_motion motion = wall_probe_add_scan(&detector->probe, scan, odometry);
    if (motion == MOTION_CONFIRMED)
        confirm_motion(detector, detector->probe_m);
    else if (motion == MOTION_UNKNOWN && detector->odometer_m > detector->probe_m + MAX_PROBE_M)
        end_probe(detector);
    return motion == MOTION_NONE;
}

static void start_probe(struct contact_detector *detector, const struct message *scan,
                        const struct odom_history *odometry)
{
    if (detector->probing || detector->odometer_m < detector->next_probe_m)
        return;
    detector->probing = wall_probe_start(&detector->probe, scan, odometry);
    detector->probe_m = detector->odometer_m;
}

/* Hard floor and measured motion count against the stretch, so that noise in the load does not add
 * up. */
static void count_soft_floor(struct contact_detector *detector, enum scan_motion motion,
                             double length_m)
{
    bool is_soft = motion == MOTION_UNKNOWN && contact_signs_floor_is_soft(&detector->board);
    detector->unmeasured_soft_m =
        max_d(detector->unmeasured_soft_m + (is_soft ? length_m : -length_m), 0);
}

struct contact_report contact_detector_add_scan(struct contact_detector *detector,
                                                const struct message *scan,
                                                const struct odom_history *odometry)
{
    double heading_rad = odom_history_at(odometry, scan->stamp_ns).yaw;
    if (fabs(wrap_angle(heading_rad - detector->probe.heading_rad)) > MAX_PROBE_TURN_RAD)
        end_probe(detector);
    if (detector->probing && continue_probe(detector, scan, odometry))
        return found_contact(detector, heading_rad);
    enum scan_motion motion = slip_detector_add_scan(&detector->slip, scan, odometry);
    if (motion == MOTION_PENDING)
        return (struct contact_report){CONTACT_NONE};
    detector->checking &= motion == MOTION_NO_REFERENCE;
    double since_m = detector->reference_m;
    detector->reference_m = detector->odometer_m;
    if (motion != MOTION_NO_REFERENCE)
        count_soft_floor(detector, motion, detector->odometer_m - since_m);
    if (motion == MOTION_CONFIRMED)
        confirm_motion(detector, since_m);
    if (motion == MOTION_CONFIRMED || motion == MOTION_NO_REFERENCE)
        return (struct contact_report){CONTACT_NONE};
    enum board_sign sign = sign_since(detector, since_m);
    if (motion == MOTION_NONE || sign == BOARD_IMPACT)
        return found_contact(detector, heading_rad);
    if (motion == MOTION_PACE_KEPT || sign == BOARD_RESISTANCE ||
        detector->odometer_m > detector->confirmed_m + MAX_UNCONFIRMED_M)
        start_probe(detector, scan, odometry);
    if (motion == MOTION_PACE_KEPT)
        detector->pace_kept_m += detector->odometer_m - since_m;
    if (detector->pace_kept_m < MAX_PACE_KEPT_M)
        return (struct contact_report){CONTACT_NONE};
    detector->pace_kept_m = 0;
    return (struct contact_report){CONTACT_UNDECIDED};
}

void contact_detector_restart(struct contact_detector *detector)
{
    detector->slip.has_reference = detector->probing = false;
    detector->checking = false;
    detector->confirmed_m = detector->next_probe_m = detector->odometer_m;
    detector->pace_kept_m = 0;
}

struct sidestep contact_detector_sidestep(const struct contact_detector *detector, double yaw)
{
    return (struct sidestep){wrap_angle(detector->probe.axis_rad - yaw),
                             detector->probing ? detector->probe.side * SIDESTEP_RAD : 0};
}
