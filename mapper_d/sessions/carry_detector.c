#include "mapper_d/sessions/carry_detector.h"

#include "mapper_d/frontend/normals.h"

/* Two ranges agree within this, plus this fraction of the range. */
#define TOLERANCE_M 0.1
#define TOLERANCE_FRACTION 0.03
/* A return is compared with the other scan's beams in its bin of bearings and this many to each
 * side, which allows for edges, gaps and a small error of the heading. */
enum { BINS = 360, NEIGHBOUR_BINS = 3 };
/* Further returns are too sensitive to the heading and to a tilt of the lidar. */
#define MAX_RANGE_M 6.0
/* Within this part of the lidar's range, a surface that returned once is expected to do so again.
 */
#define SURE_RETURN_FRACTION 0.85
/* A conflict counts only in a stretch that is wider than a person, and has no larger gaps. */
#define MIN_STRETCH_M 0.65
#define MAX_GAP_M 0.25
/* Surfaces that vanish without any return are taken for dark ones or for a fault of the lidar,
 * unless less than this fraction of the view agrees. */
#define MAX_AGREEMENT_FOR_VANISHED 0.15
/* After a longer step the two views may differ by right, and odometry is not precise enough. */
#define MAX_STEP_M 0.5
#define MAX_STEP_RAD 0.7

/* Conflicts count if they are this long, and this fraction of all that was compared. */
struct limits {
    double length_m, fraction;
};
/* At the pose from odometry, they must be more than a door gives. A match elsewhere explains them
 * only if it leaves hardly any, because a part of one room fits most others. */
static const struct limits AT_ODOMETRY = {1.5, 0.25}, AT_MATCH = {0.7, 0.06};

struct bin {
    double nearest_m, furthest_m; /* of its returns; 0 if it has none */
    bool is_measured;             /* it has a beam that is not faulty */
};

/* Lengths of surface, summed over both scans. */
struct comparison {
    double agreed_m, crossed_m, vanished_m;
};

enum finding { HIDDEN, AGREED, CROSSED, VANISHED };

struct stretch {
    struct point first, last;
    bool is_open;
};

void carry_detector_free(struct carry_detector *detector)
{
    free(detector->trusted.beams.at);
    *detector = (struct carry_detector){0};
}

static bool has_return(const struct deskewed_scan *scan)
{
    for (size_t i = 0; i < scan->beams.count; i++)
        if (scan->beams.at[i].range_m > 0)
            return true;
    return false;
}

void carry_detector_trust(struct carry_detector *detector, const struct deskewed_scan *scan)
{
    deskewed_scan_transform(&detector->trusted, scan, (struct pose){0, 0, 0});
}

static struct point end_of(const struct deskewed_beam *beam)
{
    return point_towards(beam->origin, beam->angle_rad, beam->range_m);
}

static int bin_of(double bearing_rad)
{
    return (int)lround((wrap_angle(bearing_rad) + PI) * (BINS / (2 * PI))) % BINS;
}

/* Sorts the beams by their bearing from `lidar`. */
static void fill_bins(struct bin *bins, const struct deskewed_scan *scan, struct point lidar)
{
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0) {
            bins[bin_of(beam->angle_rad)].is_measured |= beam->range_m == 0;
            continue;
        }
        struct point end = end_of(beam);
        struct bin *bin = &bins[bin_of(bearing(lidar, end))];
        double range_m = distance(lidar, end);
        bin->nearest_m = bin->nearest_m > 0 ? min_d(bin->nearest_m, range_m) : range_m;
        bin->furthest_m = max_d(bin->furthest_m, range_m);
        bin->is_measured = true;
    }
}

/* What a scan with these bins has found at a bearing and range where the other has a surface. */
static enum finding look_up(const struct bin *bins, double bearing_rad, double range_m)
{
    double nearest_m = INFINITY, furthest_m = 0;
    double tolerance_m = TOLERANCE_M + TOLERANCE_FRACTION * range_m;
    int centre = bin_of(bearing_rad), measured = 0;
    for (int i = centre - NEIGHBOUR_BINS; i <= centre + NEIGHBOUR_BINS; i++) {
        const struct bin *bin = &bins[(i + BINS) % BINS];
        measured += bin->is_measured;
        nearest_m = bin->nearest_m > 0 ? min_d(nearest_m, bin->nearest_m) : nearest_m;
        furthest_m = max_d(furthest_m, bin->furthest_m);
    }
    if (furthest_m == 0)
        return measured > NEIGHBOUR_BINS ? VANISHED : HIDDEN;
    if (nearest_m > range_m + tolerance_m)
        return CROSSED;
    return furthest_m > range_m - tolerance_m ? AGREED : HIDDEN;
}

/* Adds `p` to the stretch. Returns the length that thereby comes to count. */
static double extend(struct stretch *stretch, struct point p, double min_length_m)
{
    if (!stretch->is_open || distance(stretch->last, p) > MAX_GAP_M)
        *stretch = (struct stretch){p, p, true};
    double before_m = distance(stretch->first, stretch->last);
    double after_m = distance(stretch->first, p);
    if (after_m < before_m && before_m >= min_length_m) /* it has gone round a corner */
        *stretch = (struct stretch){p, p, true};
    stretch->last = p;
    if (after_m < max_d(min_length_m, before_m))
        return 0;
    return before_m < min_length_m ? after_m : after_m - before_m;
}

/* Looks up the surfaces of `scan` in `other`, in whose frame `scan` has this pose. */
static void compare_one_way(struct comparison *sums, const struct deskewed_scan *scan,
                            const struct deskewed_scan *other, struct pose pose)
{
    struct bin bins[BINS] = {{0}};
    struct point lidar = other->beams.at[other->beams.count / 2].origin;
    fill_bins(bins, other, lidar);
    double sure_m = SURE_RETURN_FRACTION * min_d(other->range_max_m, NEAR_RANGE_M);
    struct stretch agreed = {0}, crossed = {0}, conflict = {0};
    double crossed_m = 0, conflict_m = 0;
    for (size_t i = 0; i < scan->beams.count; i++) {
        if (scan->beams.at[i].range_m <= 0)
            continue;
        struct point p = point_from_frame(pose, end_of(&scan->beams.at[i]));
        double range_m = distance(lidar, p);
        enum finding finding = look_up(bins, bearing(lidar, p), range_m);
        if (range_m > (finding == VANISHED ? sure_m : MAX_RANGE_M) || finding == HIDDEN)
            continue;
        if (finding == AGREED)
            sums->agreed_m += extend(&agreed, p, 0);
        else
            conflict_m += extend(&conflict, p, MIN_STRETCH_M);
        if (finding == CROSSED)
            crossed_m += extend(&crossed, p, MIN_STRETCH_M);
    }
    sums->crossed_m += crossed_m;
    sums->vanished_m += max_d(conflict_m - crossed_m, 0);
}

static bool contradicts(const struct deskewed_scan *trusted, const struct deskewed_scan *scan,
                        struct pose motion, struct limits limits)
{
    struct comparison sums = {0};
    compare_one_way(&sums, scan, trusted, motion);
    compare_one_way(&sums, trusted, scan, pose_inverse(motion));
    double agreed_m = sums.agreed_m / 2, conflict_m = sums.crossed_m;
    if (agreed_m < MAX_AGREEMENT_FOR_VANISHED * (agreed_m + sums.crossed_m + sums.vanished_m))
        conflict_m += sums.vanished_m;
    return conflict_m > max_d(limits.length_m, limits.fraction * (conflict_m + agreed_m));
}

bool carry_detector_suspects(const struct carry_detector *detector,
                             const struct deskewed_scan *scan, struct pose motion,
                             bool was_suspected, const struct local_slam *frontend)
{
    const struct deskewed_scan *trusted = &detector->trusted;
    bool is_long_step = hypot(motion.x, motion.y) > MAX_STEP_M || fabs(motion.yaw) > MAX_STEP_RAD;
    if ((is_long_step && !was_suspected) || !has_return(trusted) || !has_return(scan) ||
        !contradicts(trusted, scan, motion, AT_ODOMETRY))
        return false;
    struct surfels surfels = {0};
    normals_estimate(&surfels, scan);
    bool suspects =
        contradicts(trusted, scan, local_slam_fit_motion(frontend, &surfels, motion).pose,
                    AT_MATCH) &&
        contradicts(trusted, scan, local_slam_find_motion(frontend, &surfels).pose, AT_MATCH);
    free(surfels.at);
    return suspects;
}
