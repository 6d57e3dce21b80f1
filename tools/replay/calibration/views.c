#include "tools/replay/calibration/views.h"

#include "mapper_d/frontend/correlative_scan_matcher.h"
#include "mapper_d/frontend/normals.h"

/* The most that a robot moves between two views. */
#define SEARCH_M 0.6
#define SEARCH_RAD 0.8
enum { MIN_SURFELS = 15 };
/* A reading was seen before if an earlier one is this near. */
#define SAME_PLACE_M 0.06
/* Of a still object, this share was seen before at its place in the world, and clearly less at its
 * place on the robot. Of a walker's legs, only one stands at a time. */
#define MIN_STILL_SHARE 0.7
#define MIN_STILL_LEAD 0.1

void view_pairs_add(struct view_pairs *pairs, const struct view *earlier, const struct view *later)
{
    if (pairs->offered++ % (INT64_C(1) << pairs->halvings))
        return;
    if (pairs->count == MAX_VIEW_PAIRS) {
        pairs->count /= 2;
        pairs->halvings++;
        for (size_t i = 1; i < pairs->count; i++)
            pairs->at[i] = pairs->at[2 * i];
    }
    pairs->at[pairs->count++] = (struct view_pair){*earlier, *later};
}

static double bearing_of(int degree)
{
    return radians(degree + 0.5);
}

static void make_surfels(const struct view *view, const struct bearing_mask *hidden,
                         struct surfels *surfels)
{
    struct deskewed_scan scan = {.range_max_m = INFINITY};
    for (int degree = 0; degree < MASK_DEGREES; degree++)
        LIST_ADD(&scan.beams,
                 (struct deskewed_beam){{0, 0},
                                        bearing_of(degree),
                                        hidden->degrees[degree] ? 0 : view->ranges_m[degree]});
    normals_estimate(surfels, &scan);
    free(scan.beams.at);
}

void view_pairs_match(struct view_pairs *pairs, const struct bearing_mask *suspects)
{
    struct surfels earlier = {0}, later = {0};
    struct surfel_map target = {0};
    struct search_window window = {{0, 0, 0}, SEARCH_M, SEARCH_RAD};
    for (struct view_pair *pair = pairs->at; pair < pairs->at + pairs->count; pair++) {
        make_surfels(&pair->earlier, suspects, &earlier);
        make_surfels(&pair->later, suspects, &later);
        if (earlier.count < MIN_SURFELS || later.count < MIN_SURFELS)
            continue;
        surfel_map_assign(&target, &earlier);
        pair->motion = correlative_scan_match(&target, &later, window).fit.pose;
    }
    free(earlier.at);
    free(later.at);
    surfel_map_free(&target);
}

static struct point reading_at(const struct view *view, int degree, struct pose lidar)
{
    return point_towards(position(lidar), lidar.yaw + bearing_of(degree), view->ranges_m[degree]);
}

static bool has_reading_near(const struct view *view, struct point place)
{
    for (int degree = 0; degree < MASK_DEGREES; degree++)
        if (view->ranges_m[degree] > 0 &&
            distance(reading_at(view, degree, (struct pose){0, 0, 0}), place) <= SAME_PLACE_M)
            return true;
    return false;
}

bool view_pairs_show_still(const struct view_pairs *pairs, const struct bearing_mask *arc,
                           double range_m)
{
    int readings = 0, still = 0, carried = 0;
    for (const struct view_pair *pair = pairs->at; pair < pairs->at + pairs->count; pair++) {
        for (int degree = 0; degree < MASK_DEGREES; degree++) {
            double reading_m = pair->later.ranges_m[degree];
            if (!arc->degrees[degree] || reading_m == 0 || reading_m > range_m)
                continue;
            readings++;
            still +=
                has_reading_near(&pair->earlier, reading_at(&pair->later, degree, pair->motion));
            carried += has_reading_near(&pair->earlier,
                                        reading_at(&pair->later, degree, (struct pose){0, 0, 0}));
        }
    }
    return still > MIN_STILL_SHARE * readings && still - carried > MIN_STILL_LEAD * readings;
}
