#include "tools/replay/calibration/lidar_steps.h"

#include "common/geometry/bearing_mask.h"
#include "common/util/stamp.h"
#include "mapper_d/frontend/correlative_scan_matcher.h"
#include "mapper_d/frontend/normals.h"

/* A step is long enough for its motion to exceed the noise, and short enough for its scans to
 * overlap. One starts at every second scan. */
#define STEP_S 0.5
enum { STEP_STRIDE = 2, MIN_SURFELS = 15 };
/* Below the first fit, a wider search is tried. Below the second, the match has failed. */
#define GOOD_FIT 0.5
#define MIN_FIT 0.25
/* The most that a robot moves between two scans, beyond its last motion. */
#define SEARCH_M 0.3
#define SEARCH_RAD 0.6
/* A step that moves less than this has no skew to speak of. */
#define MIN_SKEW_RAD 0.02

/* The sign by which a beam's time is multiplied. */
enum beam_order { REVERSED = -1, INSTANT = 0, IN_ORDER = 1 };

struct clip_matcher {
    const struct clip *clip;
    const struct lidar_settings *lidar;
    struct bearing_mask mask;
    struct pose poses[CLIP_SCANS]; /* from matching each skewed scan with the one before */
    bool tracked[CLIP_SCANS];      /* that match succeeded */
    struct deskewed_scan scan;
    struct surfels earlier, later;
    struct surfel_map target;
};

static double seconds_between(const struct clip *clip, size_t from, size_t to)
{
    return seconds(clip->scans[to].middle_ns - clip->scans[from].middle_ns);
}

/* The lidar's pose at `offset_s` after the middle of a scan, relative to the pose at the middle. */
static struct pose pose_during(const struct clip_matcher *matcher, size_t index, double offset_s)
{
    bool has_next = index + 1 < matcher->clip->count && matcher->tracked[index + 1];
    bool use_next = has_next && (offset_s > 0 || !matcher->tracked[index]);
    if (offset_s == 0 || (!use_next && !matcher->tracked[index]))
        return (struct pose){0, 0, 0};
    size_t other = use_next ? index + 1 : index - 1;
    return pose_lerp((struct pose){0, 0, 0},
                     pose_relative(matcher->poses[index], matcher->poses[other]),
                     offset_s / seconds_between(matcher->clip, index, other));
}

static void make_surfels(struct clip_matcher *matcher, size_t index, enum beam_order order,
                         struct surfels *surfels)
{
    const struct clip_scan *raw = &matcher->clip->scans[index];
    struct deskewed_scan *scan = &matcher->scan;
    scan->beams.count = 0;
    scan->range_min_m = max_d(raw->range_min_m, matcher->lidar->range_min_m);
    scan->range_max_m = min_d(raw->range_max_m, matcher->lidar->range_m);
    for (size_t n = 0; n < raw->count; n++) {
        size_t i = raw->angle_step_rad > 0 ? n : raw->count - 1 - n;
        double bearing_rad = raw->angle_min_rad + (double)i * raw->angle_step_rad;
        double range_m = raw->ranges_m[i];
        bool usable = range_m >= scan->range_min_m && range_m < scan->range_max_m &&
                      !bearing_mask_contains(&matcher->mask, bearing_rad);
        struct pose from =
            pose_during(matcher, index, order * (raw->first_s + (double)i * raw->time_step_s));
        LIST_ADD(&scan->beams, (struct deskewed_beam){position(from), from.yaw + bearing_rad,
                                                      usable ? range_m : 0});
    }
    normals_estimate(surfels, scan);
}

static double fit_of(const struct clip_matcher *matcher, struct icp_result match)
{
    size_t count = matcher->later.count;
    return count >= MIN_SURFELS ? match.matched / (double)count : 0;
}

/* Aligns the later surfels with the earlier ones. */
static struct icp_result align(struct clip_matcher *matcher, struct pose guess)
{
    surfel_map_assign(&matcher->target, &matcher->earlier);
    struct pose_prior prior = {guess, mat3_inverse(mat3_from_sigmas(SEARCH_M, SEARCH_RAD))};
    return icp_coarse(&matcher->target, &matcher->later, guess, &prior);
}

static void track(struct clip_matcher *matcher)
{
    struct pose motion = {0, 0, 0};
    make_surfels(matcher, 0, INSTANT, &matcher->later);
    for (size_t i = 1; i < matcher->clip->count; i++) {
        struct surfels spare = matcher->earlier;
        matcher->earlier = matcher->later;
        matcher->later = spare;
        make_surfels(matcher, i, INSTANT, &matcher->later);
        struct icp_result match = align(matcher, motion);
        if (fit_of(matcher, match) < GOOD_FIT && matcher->later.count >= MIN_SURFELS) {
            struct search_window window = {motion, SEARCH_M, SEARCH_RAD};
            struct icp_result found =
                correlative_scan_match(&matcher->target, &matcher->later, window).fit;
            match = found.matched > match.matched ? found : match;
        }
        matcher->tracked[i] = fit_of(matcher, match) >= MIN_FIT;
        motion = matcher->tracked[i] ? match.pose : (struct pose){0, 0, 0};
        matcher->poses[i] = pose_compose(matcher->poses[i - 1], motion);
    }
}

static struct lidar_step measure(struct clip_matcher *matcher, size_t from, size_t to,
                                 enum beam_order order)
{
    make_surfels(matcher, from, order, &matcher->earlier);
    make_surfels(matcher, to, order, &matcher->later);
    struct icp_result match =
        align(matcher, pose_relative(matcher->poses[from], matcher->poses[to]));
    struct mat3 covariance = mat3_to_covariance(match.information);
    return (struct lidar_step){
        matcher->clip->scans[from].middle_ns, matcher->clip->scans[to].middle_ns, match.pose,
        sqrt(max_d(covariance.at[0][0] + covariance.at[1][1], 0)), fit_of(matcher, match)};
}

static bool is_skewed(const struct clip_matcher *matcher, size_t index)
{
    double half_s = matcher->clip->scans[index].first_s;
    return fabs(pose_during(matcher, index, half_s).yaw -
                pose_during(matcher, index, -half_s).yaw) > MIN_SKEW_RAD;
}

/* The scan at which the step from this one ends, or 0 if the track is lost or ends before it. */
static size_t end_of_step(const struct clip_matcher *matcher, size_t from)
{
    for (size_t to = from + 1; to < matcher->clip->count && matcher->tracked[to]; to++)
        if (seconds_between(matcher->clip, from, to) >= STEP_S)
            return to;
    return 0;
}

void lidar_steps_measure(const struct clip *clip, const struct lidar_settings *lidar,
                         struct lidar_steps *in_order, struct lidar_steps *reversed)
{
    struct clip_matcher matcher = {clip, lidar, bearing_mask_of(lidar->mask)};
    track(&matcher);
    for (size_t from = 0; from < clip->count; from += STEP_STRIDE) {
        size_t to = end_of_step(&matcher, from);
        if (!to)
            continue;
        struct lidar_step step = measure(&matcher, from, to, IN_ORDER), other = step;
        if (is_skewed(&matcher, from) || is_skewed(&matcher, to))
            other = measure(&matcher, from, to, REVERSED);
        if (max_d(step.fit, other.fit) < MIN_FIT)
            continue;
        LIST_ADD(in_order, step);
        LIST_ADD(reversed, other);
    }
    free(matcher.scan.beams.at);
    free(matcher.earlier.at);
    free(matcher.later.at);
    surfel_map_free(&matcher.target);
}
