/* What travels with the robot is a small, near object that keeps its place while the view
 * changes. Only scans with a new view are counted, so furniture beside a standing robot is not
 * taken for one. The walls of a corridor keep their bearing too, but they are not small. So
 * does furniture that the robot drives around, but it moves with the rest of the view. */
#include "tools/replay/calibration/self_returns.h"

#include "common/geometry/bearing_mask.h"
#include "common/util/alloc.h"
#include "tools/replay/calibration/views.h"

#define MAX_OBJECT_RANGE_M 1.5
#define MAX_OBJECT_WIDTH_M 0.7
/* With no background at either side, a wider object may be the part of a dark wall that faces the
 * lidar. */
#define MAX_LONE_OBJECT_WIDTH_M 0.3
/* Adjacent readings are on one surface unless they differ by more than noise, plus what a wall
 * would give that the beams meet at about 10 degrees. */
#define SURFACE_NOISE_M 0.1
#define GRAZING_COTANGENT 6.0
enum { MAX_GAP_DEG = 12 }; /* a surface goes on over this many degrees with no reading */

/* A view is new if most ranges differ by this fraction from those of each recent view, or if the
 * odometry has travelled VIEW_STEP_M. A step of over MAX_ODOMETRY_STEP_M is not travel. */
#define CHANGED_FRACTION 0.1
#define VIEW_STEP_M 0.25
#define MAX_ODOMETRY_STEP_M 0.2
enum { RECENT_VIEWS = 16, MIN_VIEWS = 16 };
/* Readings this near the stated maximum may be markers for "no return", which never change. */
#define TRUSTED_RANGE_FRACTION 0.95

/* A masked arc has an object in CORE_SHARE of the views somewhere, and in EDGE_SHARE throughout,
 * because legs swing. Each object is widened by MARGIN_DEG for the beams that graze it. */
#define CORE_SHARE 0.6
#define EDGE_SHARE 0.15
enum { MARGIN_DEG = 3 };
/* An object keeps its range if it stays within STEADY_BINS adjacent bins, which is a stride. What
 * comes and goes more than that is cleared from the map like any passer-by. */
enum { RANGE_BINS = 15, STEADY_BINS = 5 };
/* Someone who carries the lidar is very near, at bearings that wander. A mask would hide most of
 * the view, so the readings are dropped by range. This is the most that lidar.range_min_m allows.
 */
#define VERY_NEAR_M 0.3

struct self_returns {
    double range_min_m;
    struct view recent[RECENT_VIEWS]; /* a ring */
    struct view_pairs pairs;
    int64_t views, views_with_object[MASK_DEGREES][RANGE_BINS];
    int64_t object_readings, very_near_readings; /* the latter are among the former */
    double fov_deg;
    struct point odometry, odometry_at_view;
};

static struct view view_of(const struct sweep_message *sweep, double range_min_m)
{
    struct view view = {0};
    for (size_t i = 0; i < sweep->ranges_m.count; i++) {
        float range_m = sweep->ranges_m.at[i];
        if (range_m <= 0 || range_m < max_d(range_min_m, sweep->range_min_m) ||
            range_m > TRUSTED_RANGE_FRACTION * sweep->range_max_m)
            continue;
        double bearing_deg = degrees(sweep->angle_min_rad + (double)i * sweep->angle_step_rad);
        float *nearest_m = &view.ranges_m[bearing_mask_index((int)floor(bearing_deg))];
        if (*nearest_m == 0 || range_m < *nearest_m)
            *nearest_m = range_m;
    }
    return view;
}

static bool views_differ(const struct view *a, const struct view *b)
{
    int compared = 0, changed = 0;
    for (int degree = 0; degree < MASK_DEGREES; degree++) {
        double a_m = a->ranges_m[degree], b_m = b->ranges_m[degree];
        if (a_m > 0 && b_m > 0) {
            compared++;
            changed += fabs(a_m - b_m) > CHANGED_FRACTION * a_m;
        }
    }
    return !compared || 2 * changed > compared;
}

static bool is_new_view(const struct self_returns *finder, const struct view *view)
{
    if (distance(finder->odometry, finder->odometry_at_view) >= VIEW_STEP_M)
        return true;
    for (int64_t age = 1; age <= RECENT_VIEWS && age <= finder->views; age++)
        if (!views_differ(view, &finder->recent[(finder->views - age) % RECENT_VIEWS]))
            return false;
    return true;
}

static double range_at(const struct view *view, int degree)
{
    return view->ranges_m[bearing_mask_index(degree)];
}

enum neighbour { NOTHING, SAME_SURFACE, FARTHER, NEARER };

/* Tells what lies beside the reading at `degree`, in the direction `step` (1 or -1). Moves `degree`
 * there if it is the same surface. */
static enum neighbour follow_surface(const struct view *view, int *degree, int step)
{
    double range_m = range_at(view, *degree);
    for (int gap = 1; gap <= MAX_GAP_DEG; gap++) {
        double next_m = range_at(view, *degree + step * gap);
        if (next_m == 0)
            continue;
        double slope_m = min_d(range_m, next_m) * radians(gap) * GRAZING_COTANGENT;
        if (fabs(next_m - range_m) > SURFACE_NOISE_M + slope_m)
            return next_m > range_m ? FARTHER : NEARER;
        *degree += step * gap;
        return SAME_SURFACE;
    }
    return NOTHING;
}

/* Returns whether a small, near object begins at `first`, and finds its `last` degree. */
static bool object_begins_at(const struct view *view, int first, int *last)
{
    double range_m = range_at(view, first), width_m = 0;
    int before = first;
    if (range_m == 0 || range_m > MAX_OBJECT_RANGE_M)
        return false;
    enum neighbour right = follow_surface(view, &before, -1), left;
    if (right == SAME_SURFACE || right == NEARER)
        return false;
    struct point lidar = {0}, start = point_towards(lidar, radians(first), range_m);
    /* This ends within one turn, at the break before `first`. */
    for (*last = first; (left = follow_surface(view, last, 1)) == SAME_SURFACE;) {
        struct point end = point_towards(lidar, radians(*last), range_at(view, *last));
        width_m = max_d(width_m, distance(start, end));
    }
    bool is_lone = left == NOTHING && right == NOTHING;
    return left != NEARER && width_m <= (is_lone ? MAX_LONE_OBJECT_WIDTH_M : MAX_OBJECT_WIDTH_M);
}

/* Keeps only the small, near objects. Each is widened, and has the range of its nearest point. */
static struct view objects_in(const struct view *view)
{
    struct view objects = {0};
    for (int first = 0, last; first < MASK_DEGREES; first++) {
        if (!object_begins_at(view, first, &last))
            continue;
        double nearest_m = INFINITY;
        for (int degree = first; degree <= last; degree++)
            if (range_at(view, degree) > 0)
                nearest_m = min_d(nearest_m, range_at(view, degree));
        for (int degree = first - MARGIN_DEG; degree <= last + MARGIN_DEG; degree++)
            if (range_at(&objects, degree) == 0 || nearest_m < range_at(&objects, degree))
                objects.ranges_m[bearing_mask_index(degree)] = (float)nearest_m;
    }
    return objects;
}

static void add_view(struct self_returns *finder, const struct view *view)
{
    struct view objects = objects_in(view);
    for (int degree = 0; degree < MASK_DEGREES; degree++) {
        double range_m = objects.ranges_m[degree];
        if (range_m == 0)
            continue;
        int bin = (int)min_d(range_m / MAX_OBJECT_RANGE_M * RANGE_BINS, RANGE_BINS - 1);
        finder->views_with_object[degree][bin]++;
        finder->object_readings++;
        finder->very_near_readings += range_m < VERY_NEAR_M;
    }
    if (finder->views)
        view_pairs_add(&finder->pairs, &finder->recent[(finder->views - 1) % RECENT_VIEWS], view);
    finder->recent[finder->views++ % RECENT_VIEWS] = *view;
    finder->odometry_at_view = finder->odometry;
}

static void on_message(void *state, const struct message *message)
{
    struct self_returns *finder = state;
    if (message->topic == TOPIC_ODOM) {
        struct point now = {message->odom.x, message->odom.y};
        if (distance(now, finder->odometry) > MAX_ODOMETRY_STEP_M)
            finder->odometry_at_view = now;
        finder->odometry = now;
    } else if (message->topic == TOPIC_SWEEP) {
        struct view view = view_of(&message->sweep, finder->range_min_m);
        finder->fov_deg =
            degrees(fabs(message->sweep.angle_step_rad)) * (double)message->sweep.ranges_m.count;
        if (is_new_view(finder, &view))
            add_view(finder, &view);
    }
}

/* The share of the views that have an object at this bearing, at a steady range. */
static double share_at(const struct self_returns *finder, int degree)
{
    const int64_t *counts = finder->views_with_object[bearing_mask_index(degree)];
    int64_t in_window = 0, most = 0;
    for (int bin = 0; bin < RANGE_BINS; bin++) {
        in_window += counts[bin] - (bin >= STEADY_BINS ? counts[bin - STEADY_BINS] : 0);
        most = in_window > most ? in_window : most;
    }
    return (double)most / (double)finder->views;
}

/* Masks from `core` to the edge of its arc, in the direction `step`. */
static void mask_to_edge(const struct self_returns *finder, int core, int step,
                         struct bearing_mask *mask)
{
    for (int i = 0; i < MASK_DEGREES && share_at(finder, core + step * i) >= EDGE_SHARE; i++)
        mask->degrees[bearing_mask_index(core + step * i)] = true;
}

/* The median range of the objects in an arc, plus their depth. */
static double reach_of(const struct self_returns *finder, const struct bearing_mask *arc)
{
    int64_t up_to[RANGE_BINS + 1] = {0};
    for (int bin = 0; bin < RANGE_BINS; bin++) {
        up_to[bin + 1] = up_to[bin];
        for (int degree = 0; degree < MASK_DEGREES; degree++)
            up_to[bin + 1] += arc->degrees[degree] ? finder->views_with_object[degree][bin] : 0;
    }
    int bins = 1;
    while (2 * up_to[bins] < up_to[RANGE_BINS])
        bins++;
    return (bins + STEADY_BINS / 2.0) * MAX_OBJECT_RANGE_M / RANGE_BINS;
}

static void unmask_still_objects(struct self_returns *finder, struct bearing_mask *mask)
{
    bool matched = false;
    for (int first = 0; first < MASK_DEGREES; first++) {
        if (!mask->degrees[first] || mask->degrees[bearing_mask_index(first - 1)])
            continue;
        if (!matched)
            view_pairs_match(&finder->pairs, mask);
        matched = true;
        struct bearing_mask arc = {0};
        mask_to_edge(finder, first, 1, &arc);
        if (view_pairs_show_still(&finder->pairs, &arc, reach_of(finder, &arc)))
            for (int degree = 0; degree < MASK_DEGREES; degree++)
                mask->degrees[degree] &= !arc.degrees[degree];
    }
}

static void conclude(void *state, struct calibration *calibration)
{
    struct self_returns *finder = state;
    if (finder->views < MIN_VIEWS)
        return;
    struct bearing_mask mask = {0};
    int masked_deg = 0;
    for (int degree = 0; degree < MASK_DEGREES; degree++)
        for (int step = -1; step <= 1 && share_at(finder, degree) >= CORE_SHARE; step += 2)
            mask_to_edge(finder, degree, step, &mask);
    unmask_still_objects(finder, &mask);
    for (int degree = 0; degree < MASK_DEGREES; degree++)
        masked_deg += mask.degrees[degree];
    if (!masked_deg)
        return;
    bool by_range = 2 * masked_deg > finder->fov_deg &&
                    2 * finder->very_near_readings > finder->object_readings;
    char *value = by_range ? xformat("%g", VERY_NEAR_M) : bearing_mask_text(&mask);
    calibration_report(calibration, "self_returns", by_range ? "lidar.range_min_m" : "lidar.mask",
                       value,
                       "in %d degrees of the lidar's view something travels with the robot, such "
                       "as its own posts or someone who pushes or carries it",
                       masked_deg);
    free(value);
}

static void *create(const struct calibration *calibration)
{
    struct self_returns *finder = xcalloc(1, sizeof *finder);
    finder->range_min_m = calibration->settings->lidar.range_min_m;
    return finder;
}

const struct estimator SELF_RETURNS_ESTIMATOR = {create, on_message, conclude, free};
