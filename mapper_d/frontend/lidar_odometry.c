#include "mapper_d/frontend/lidar_odometry.h"

#include "mapper_d/frontend/normals.h"
#include "mapper_d/frontend/scan_matcher.h"

/* The search changes the turn of one scan by this angle at first, and then by halves of it. */
#define FIRST_STEP_RAD 0.16
enum { STEP_SIZES = 4, MAX_STEPS = 4 };
/* A change must raise the score by this margin, so that noise alone bends no scan. */
#define MIN_MARGIN 0.25
/* No search is needed if the robot has turned as predicted to within this angle. */
#define AS_PREDICTED_RAD 0.01
/* If the turn changes by some angle from one scan to the next, a constant velocity leaves the beams
 * wrong by about this fraction of it. A return that this moves too far is not drawn. */
#define BEND_PER_CHANGE 0.25
#define MAX_BEND_M 0.06
/* A scan that scores below this fraction of the usual may be bent by its whole turn. */
#define BENT_MATCH_FRACTION 0.9

struct search {
    struct deskewed_scan *deskewed;
    struct surfels *surfels;
    const struct message *scan;
    const struct local_slam *frontend;
    struct odom_delta velocity; /* the best so far during the scan, as a motion in a time */
    struct icp_result fit;      /* with that velocity; its pose is the motion since the last scan */
    double middle;              /* see middle_of */
};

static void deskew(struct search *search, struct odom_delta velocity)
{
    deskew_by_constant_velocity(search->deskewed, search->scan, velocity);
    normals_estimate(search->surfels, search->deskewed);
}

/* The robot's motion from the stamp to the middle of the scan. */
static struct pose way_to_middle(const struct search *search, struct pose velocity)
{
    return pose_lerp((struct pose){0, 0, 0}, pose_inverse(velocity), -search->middle);
}

/* Matches the scan with another velocity. Its middle starts where it has matched before. */
static struct icp_result fit_with(struct search *search, struct pose velocity)
{
    struct pose middle =
        pose_compose(search->fit.pose, way_to_middle(search, search->velocity.motion));
    deskew(search, (struct odom_delta){velocity, search->velocity.duration_s});
    return local_slam_fit_motion(
        search->frontend, search->surfels,
        pose_compose(middle, pose_inverse(way_to_middle(search, velocity))));
}

/* Keeps the changed turn if it is better. */
static bool try_turn(struct search *search, double change_rad)
{
    struct pose velocity = pose_plus(search->velocity.motion, (struct pose){0, 0, change_rad});
    struct icp_result fit = fit_with(search, velocity);
    if (scan_matcher_score_margin(&fit, &search->fit, search->surfels) < MIN_MARGIN)
        return false;
    search->velocity.motion = velocity;
    search->fit = fit;
    return true;
}

/* Hill climbing, first in the direction `sign`. */
static void search_turn(struct search *search, double sign)
{
    for (int size = 0; size < STEP_SIZES; size++) {
        double step_rad = sign * FIRST_STEP_RAD / (1 << size);
        int steps = 0;
        while (steps < MAX_STEPS && try_turn(search, step_rad))
            steps++;
        if (steps == 0)
            while (steps < MAX_STEPS && try_turn(search, -step_rad))
                steps++;
    }
}

/* The time from the first beam to the last. */
static double span_of(struct float_array ages_s)
{
    double least_s = INFINITY, most_s = -INFINITY;
    for (size_t i = 0; i < ages_s.count; i++) {
        least_s = min_d(least_s, ages_s.at[i]);
        most_s = max_d(most_s, ages_s.at[i]);
    }
    return ages_s.count ? most_s - least_s : 0;
}

/* The mean time of the beams after the stamp, as a fraction of `duration_s`. */
static double middle_of(struct float_array ages_s, double duration_s)
{
    double sum_s = 0;
    for (size_t i = 0; i < ages_s.count; i++)
        sum_s += ages_s.at[i];
    return clamp(-sum_s / (double)ages_s.count / duration_s, -1, 1);
}

/* How wrong the direction of a beam may be. `before` is the velocity of the last scan. A turn can
 * also rise and fall within one scan, which shows only in a poor match. */
static double bend_of(const struct search *search, struct pose before)
{
    double usual_score = search->frontend->mean_match_fraction * (double)search->surfels->count;
    double turn_rad = search->velocity.motion.yaw, change_rad = fabs(turn_rad - before.yaw);
    if (search->fit.matched < BENT_MATCH_FRACTION * usual_score)
        change_rad = max_d(change_rad, fabs(turn_rad));
    return BEND_PER_CHANGE * change_rad * span_of(search->scan->scan.ages_s) /
           search->velocity.duration_s;
}

static void discard_bent_beams(struct deskewed_scan *scan, double bend_rad)
{
    for (size_t i = 0; i < scan->beams.count; i++) {
        struct deskewed_beam *beam = &scan->beams.at[i];
        double length_m = beam->range_m == 0 ? NEAR_RANGE_M : beam->range_m;
        if (length_m * bend_rad > MAX_BEND_M)
            beam->range_m = -1;
    }
}

struct pose lidar_odometry_deskew(struct deskewed_scan *deskewed, struct surfels *surfels,
                                  const struct message *scan, struct odom_delta *velocity,
                                  const struct local_slam *frontend)
{
    /* Stamps may come in bursts, but a scan cannot begin before the last one has ended. */
    velocity->duration_s = max_d(velocity->duration_s, span_of(scan->scan.ages_s));
    struct search search = {deskewed, surfels, scan, frontend, *velocity};
    deskew(&search, search.velocity);
    search.fit = local_slam_find_motion(frontend, surfels);
    if (!scan->scan.ages_s.count || velocity->duration_s <= 0) {
        velocity->motion = search.fit.pose;
        return search.fit.pose;
    }
    search.middle = middle_of(scan->scan.ages_s, velocity->duration_s);
    /* The velocity is taken between the middles of two scans, where a wrong velocity does not move
     * the match. Between their stamps, its error would feed back and make the pose oscillate. */
    struct pose to_middle = way_to_middle(&search, velocity->motion);
    struct pose between = pose_relative(to_middle, pose_compose(search.fit.pose, to_middle));
    double surprise_rad = wrap_angle(between.yaw - velocity->motion.yaw);
    search.fit = fit_with(&search, between);
    search.velocity.motion = between;
    if (fabs(surprise_rad) > AS_PREDICTED_RAD) {
        search_turn(&search, copysign(1, surprise_rad));
        deskew(&search, search.velocity);
    }
    discard_bent_beams(deskewed, bend_of(&search, velocity->motion));
    *velocity = search.velocity;
    return search.fit.pose;
}
