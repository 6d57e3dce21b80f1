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
/* A return stands for the surface up to the next one, but for no more than this. */
#define MAX_SPACING_M 0.1
/* A door that opens or shuts puts all conflicts into one of the two scans. A dead sector of the
 * lidar does too, and only makes surfaces vanish. Either is assumed if the other conflicts are this
 * small a part, and this much of the view still agrees. */
#define ONE_SIDED_FRACTION 0.1
#define DOOR_AGREEMENT 0.45
#define DEAD_SECTOR_AGREEMENT 0.15
/* Surfaces that vanish count only beyond this many times the recent flicker. That fades by this
 * factor with each scan, so it halves in half a minute. */
#define FLICKER_FACTOR 1.5
#define FLICKER_DECAY 0.995
/* A match that puts the robot further than this from where odometry or its last velocity would have
 * taken it is one with a similar place. */
#define MAX_SURPRISE_M 0.2
/* After a longer step the two views may differ by right, and odometry is not precise enough. */
#define MAX_STEP_M 0.5
#define MAX_STEP_RAD 0.7

/* Conflicts count if they are this long, and this fraction of all that was compared. */
struct limits {
    double length_m, fraction;
    bool allows_door;
};
/* To raise a suspicion, they must be more than a door or a few people give. To clear it, hardly any
 * may be left, because a part of one room fits most others. */
static const struct limits TO_SUSPECT = {1.8, 0.35, true}, TO_CLEAR_BY_ODOMETRY = {1.2, 0.25, true},
                           TO_CLEAR_BY_MATCH = {0.6, 0.2, false};

struct bin {
    double nearest_m, furthest_m; /* of its returns; 0 if it has none */
    bool is_measured;             /* it has a beam that is not faulty */
};

/* What one scan says of a surface that the other has seen. */
enum finding { UNKNOWN, AGREED, CROSSED, VANISHED, FINDING_COUNT };

/* The length of surface with each finding. */
struct comparison {
    double length_m[FINDING_COUNT];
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
    double tolerance_m = TOLERANCE_M + TOLERANCE_FRACTION * range_m;
    int centre = bin_of(bearing_rad), measured = 0, nearer = 0, further = 0;
    for (int i = centre - NEIGHBOUR_BINS; i <= centre + NEIGHBOUR_BINS; i++) {
        const struct bin *bin = &bins[(i + BINS) % BINS];
        measured += bin->is_measured;
        if (bin->furthest_m == 0)
            continue;
        if (bin->nearest_m > range_m + tolerance_m)
            further++;
        else if (bin->furthest_m < range_m - tolerance_m)
            nearer++;
        else
            return AGREED;
    }
    if (nearer || measured <= NEIGHBOUR_BINS)
        return UNKNOWN;
    return further ? CROSSED : VANISHED;
}

/* Looks up the surfaces of `scan` in `other`, in whose frame `scan` has this pose. */
static struct comparison compare(const struct deskewed_scan *scan,
                                 const struct deskewed_scan *other, struct pose pose)
{
    struct bin bins[BINS] = {{0}};
    struct point lidar = other->beams.at[other->beams.count / 2].origin;
    fill_bins(bins, other, lidar);
    double sure_m = SURE_RETURN_FRACTION * min_d(other->range_max_m, NEAR_RANGE_M);
    struct comparison sums = {{0}};
    for (size_t i = 1; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0)
            continue;
        struct point p = point_from_frame(pose, end_of(beam));
        double range_m = distance(lidar, p);
        double spacing_m = beam->range_m * fabs(wrap_angle(beam->angle_rad - beam[-1].angle_rad));
        enum finding finding = look_up(bins, bearing(lidar, p), range_m);
        if (range_m < (finding == VANISHED ? sure_m : MAX_RANGE_M))
            sums.length_m[finding] += min_d(spacing_m, MAX_SPACING_M);
    }
    return sums;
}

/* The comparison of two scans in both directions. */
struct evidence {
    double agreed_m;
    double more_crossed_m, less_crossed_m, more_vanished_m, less_vanished_m; /* of the two */
};

static struct evidence weigh(const struct deskewed_scan *trusted, const struct deskewed_scan *scan,
                             struct pose motion)
{
    struct comparison a = compare(scan, trusted, motion);
    struct comparison b = compare(trusted, scan, pose_inverse(motion));
    return (struct evidence){(a.length_m[AGREED] + b.length_m[AGREED]) / 2,
                             max_d(a.length_m[CROSSED], b.length_m[CROSSED]),
                             min_d(a.length_m[CROSSED], b.length_m[CROSSED]),
                             max_d(a.length_m[VANISHED], b.length_m[VANISHED]),
                             min_d(a.length_m[VANISHED], b.length_m[VANISHED])};
}

static bool contradicts(const struct carry_detector *detector, struct evidence evidence,
                        struct limits limits)
{
    double usual_m = FLICKER_FACTOR * detector->flicker_m, agreed_m = evidence.agreed_m;
    double one_sided_m = max_d(evidence.more_vanished_m - usual_m, 0);
    double lesser_m = evidence.less_crossed_m + max_d(evidence.less_vanished_m - usual_m, 0);
    double others_m = evidence.more_crossed_m + lesser_m;
    double greater_m = evidence.more_crossed_m + one_sided_m;
    if (limits.allows_door && lesser_m < ONE_SIDED_FRACTION * greater_m &&
        agreed_m > DOOR_AGREEMENT * (agreed_m + greater_m))
        return false;
    bool is_dead_sector = others_m < ONE_SIDED_FRACTION * one_sided_m &&
                          agreed_m > DEAD_SECTOR_AGREEMENT * (agreed_m + one_sided_m);
    double conflict_m = others_m + (is_dead_sector ? 0 : one_sided_m);
    return conflict_m > max_d(limits.length_m, limits.fraction * (conflict_m + agreed_m));
}

/* Whether the scan fits after a motion that scan matching finds, and that the robot may have made.
 */
static bool is_explained_by_match(const struct carry_detector *detector,
                                  const struct deskewed_scan *scan, struct pose odometry,
                                  const struct local_slam *frontend)
{
    struct surfels surfels = {0};
    normals_estimate(&surfels, scan);
    const struct pose matches[] = {local_slam_fit_motion(frontend, &surfels, odometry).pose,
                                   local_slam_find_motion(frontend, &surfels).pose};
    free(surfels.at);
    for (size_t i = 0; i < COUNT_OF(matches); i++) {
        struct point p = position(matches[i]);
        double surprise_m =
            min_d(distance(p, position(odometry)), distance(p, position(frontend->last_motion)));
        if (surprise_m < MAX_SURPRISE_M &&
            !contradicts(detector, weigh(&detector->trusted, scan, matches[i]), TO_CLEAR_BY_MATCH))
            return true;
    }
    return false;
}

bool carry_detector_suspects(struct carry_detector *detector, const struct deskewed_scan *scan,
                             struct pose motion, bool was_suspected,
                             const struct local_slam *frontend)
{
    bool is_long_step = hypot(motion.x, motion.y) > MAX_STEP_M || fabs(motion.yaw) > MAX_STEP_RAD;
    if ((is_long_step && !was_suspected) || !has_return(&detector->trusted) || !has_return(scan))
        return false;
    struct evidence evidence = weigh(&detector->trusted, scan, motion);
    detector->suspect_flicker_m =
        max_d(was_suspected ? detector->suspect_flicker_m : 0, evidence.more_vanished_m);
    if (contradicts(detector, evidence, was_suspected ? TO_CLEAR_BY_ODOMETRY : TO_SUSPECT))
        return !is_explained_by_match(detector, scan, motion, frontend);
    detector->flicker_m = max_d(FLICKER_DECAY * detector->flicker_m, detector->suspect_flicker_m);
    return false;
}
