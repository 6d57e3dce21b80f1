#include "tools/cli/doctor/posts.h"

#include "base_d/front_coverage.h"
#include "common/util/alloc.h"

/* A reading up to this far outside the robot's radius may be a part of the robot. */
#define OVERHANG_M 0.05
/* A post blocks its bearings in at least this fraction of the scans. */
#define MIN_BLOCKED_FRACTION 0.9
#define MAX_SIDE_FRACTION 0.5
/* The headings are this far apart, so three of them span more than the widest post. */
#define HEADING_STEP_RAD radians(11)
enum { MIN_HEADINGS = 3 };
/* No more scans are counted at one heading, so that a long stand does not outweigh a short turn. */
enum { MAX_SCANS_PER_HEADING = 5 };
/* A wider shadow is a wall, open space or a dead sector. The mask has a margin on each side, for
 * the beams that only graze a post. */
enum { MIN_POST_DEG = 2, MAX_POST_DEG = 20, MARGIN_DEG = 2 };

/* The beam nearest to a bearing in the robot frame. */
static size_t nearest_beam(const struct scan_message *scan, double bearing_rad)
{
    size_t nearest = 0;
    double least_rad = INFINITY;
    for (size_t i = 0; i < scan->bearings_rad.count; i++) {
        double off_rad = fabs(scan->bearings_rad.at[i] - bearing_rad);
        off_rad = min_d(off_rad, 2 * PI - off_rad);
        if (off_rad < least_rad) {
            least_rad = off_rad;
            nearest = i;
        }
    }
    return nearest;
}

void post_finder_add_scan(struct post_finder *finder, const struct scan_message *scan, double yaw,
                          const struct settings *settings)
{
    if (!finder->headings || fabs(wrap_angle(yaw - finder->yaw)) >= HEADING_STEP_RAD) {
        finder->headings++;
        finder->heading_scans = 0;
        finder->yaw = yaw;
    }
    if (!scan->ranges_m.count || finder->heading_scans == MAX_SCANS_PER_HEADING)
        return;
    finder->heading_scans++;
    finder->scans++;
    struct point lidar = {scan->origin_x_m, scan->origin_y_m};
    for (int degree = 0; degree < MASK_DEGREES; degree++) {
        size_t i = nearest_beam(scan, wrap_angle(radians(degree + 0.5 + settings->lidar.yaw_deg)));
        struct point end = point_towards(lidar, scan->bearings_rad.at[i], scan->ranges_m.at[i]);
        if (scan->ranges_m.at[i] <= 0)
            finder->blank[degree]++;
        else if (hypot(end.x, end.y) < settings->robot.radius_m + OVERHANG_M)
            finder->near[degree]++;
    }
}

static double blocked_fraction(const struct post_finder *finder, int degree)
{
    size_t i = bearing_mask_index(degree);
    return (finder->near[i] + finder->blank[i]) / max_d(finder->scans, 1);
}

enum blockage { NOT_BLOCKED, BLOCKED_NEAR, BLOCKED_BLANK };

static enum blockage blockage_at(const struct post_finder *finder, int degree)
{
    if (blocked_fraction(finder, degree) < MIN_BLOCKED_FRACTION)
        return NOT_BLOCKED;
    return 2 * finder->near[bearing_mask_index(degree)] > finder->scans ? BLOCKED_NEAR
                                                                        : BLOCKED_BLANK;
}

/* In a wide hall most beams have no reading. A shadow must be clearly darker than its sides. */
static bool stands_out(const struct post_finder *finder, int first, int width)
{
    return blocked_fraction(finder, first - 1 - MARGIN_DEG) <= MAX_SIDE_FRACTION &&
           blocked_fraction(finder, first + width + MARGIN_DEG) <= MAX_SIDE_FRACTION;
}

/* Whether the run of blocked degrees is a post that `mask` does not hide yet. */
static bool is_new_post(const struct post_finder *finder, const struct bearing_mask *mask,
                        int first, int width)
{
    int unmasked = 0;
    bool is_near = blockage_at(finder, first) == BLOCKED_NEAR;
    for (int degree = first; degree < first + width; degree++)
        unmasked += !mask->degrees[bearing_mask_index(degree)];
    /* The beams are up to two degrees apart, so a mask's own shadow looks a little wider. */
    bool is_masked = unmasked < width && unmasked <= 2 * MARGIN_DEG && !is_near;
    return width >= MIN_POST_DEG && width <= MAX_POST_DEG && !is_masked &&
           (is_near || (finder->headings >= MIN_HEADINGS && stands_out(finder, first, width)));
}

/* Adds the posts to `mask`, and returns their number. */
static int add_posts(const struct post_finder *finder, struct bearing_mask *mask)
{
    const struct bearing_mask given = *mask;
    int posts = 0;
    for (int first = 0; first < MASK_DEGREES; first++) {
        enum blockage blockage = blockage_at(finder, first);
        if (blockage == NOT_BLOCKED || blockage_at(finder, first - 1) == blockage)
            continue;
        int width = 1;
        while (blockage_at(finder, first + width) == blockage)
            width++;
        if (!is_new_post(finder, &given, first, width))
            continue;
        posts++;
        for (int degree = first - MARGIN_DEG; degree < first + width + MARGIN_DEG; degree++)
            mask->degrees[bearing_mask_index(degree)] = true;
    }
    return posts;
}

char *post_finder_advice(const struct post_finder *finder, const struct settings *settings)
{
    struct bearing_mask mask = bearing_mask_of(settings->lidar.mask);
    int posts = add_posts(finder, &mask);
    if (!posts)
        return front_coverage_is_masked(&settings->lidar)
                   ? xformat("lidar.mask " FRONT_MASKED_ADVICE)
                   : NULL;
    char *arcs = bearing_mask_text(&mask), *advice;
    struct lidar_settings masked = settings->lidar;
    if (snprintf(masked.mask, sizeof masked.mask, "%s", arcs) >= (int)sizeof masked.mask)
        advice = xformat("the lidar is blocked in %d places; clean it, and clear its view", posts);
    else if (front_coverage_is_masked(&masked))
        advice = xformat("something at %s degrees " FRONT_MASKED_ADVICE, arcs);
    else
        advice = xformat("the lidar is blocked in %d narrow place%s; if by parts of the robot, "
                         "such as posts, use --set 'lidar.mask=%s'",
                         posts, posts == 1 ? "" : "s", arcs);
    free(arcs);
    return advice;
}
