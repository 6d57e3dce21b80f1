#include "common/map/visibility.h"

/* A ray that has crossed this much unknown space has probably met an obstacle. */
#define MAX_UNKNOWN_M 1.5
/* Only this fraction of the sensor's range is relied on, to leave a margin. */
#define RELIABLE_RANGE_FRACTION 0.92
/* The shortest step along a ray. It is less than a cell, so that walls are not stepped over. */
#define MIN_STEP_CELLS 0.7
/* A lower limit for the setting mapper.no_reading_m when it is used as a range. */
#define MIN_CLEARING_RANGE_M 1.0

struct point visibility_target(const struct costmap *costmap, struct cell frontier, double depth_m)
{
    /* The direction into the unknown points away from the known cells in a small window. */
    enum { WINDOW_RADIUS_CELLS = 4 };
    const struct map *map = &costmap->map;
    struct point inwards = {0, 0}, start = cell_centre(frontier, map->resolution_m);
    struct box window = box_around(frontier, WINDOW_RADIUS_CELLS);
    FOR_EACH_CELL (c, window) {
        if (map_log_odds(map, c) != 0) {
            inwards.x += frontier.x - c.x;
            inwards.y += frontier.y - c.y;
        }
    }
    if (inwards.x == 0 && inwards.y == 0)
        return start;
    double angle = atan2(inwards.y, inwards.x), reached_m = 0;
    struct ray ray = ray_from(start, (struct point){cos(angle), sin(angle)}, map->resolution_m);
    for (; reached_m < depth_m; ray_advance(&ray)) {
        bool is_known = map_log_odds(map, ray.cell) != 0;
        if (is_known || costmap_clearance(costmap, ray.cell) < costmap->min_clearance_m / 2)
            break;
        reached_m = ray.entered_m;
    }
    return point_towards(start, angle, reached_m);
}

/* Returns the length of one ray. Each step is as long as the cell's clearance allows, because no
 * obstacle can be closer than that (sphere tracing). */
static double cast_ray(const struct costmap *costmap, struct point from, double angle,
                       double range_m, double max_unknown_m)
{
    const struct map *map = &costmap->map;
    double cells_per_m = 1 / map->resolution_m, along_m = 0, unknown_m = 0;
    struct point start = {from.x * cells_per_m, from.y * cells_per_m},
                 step = {cos(angle) * cells_per_m, sin(angle) * cells_per_m};
    while (along_m < range_m && unknown_m < max_unknown_m) {
        struct cell c = {floor_to_int(start.x + along_m * step.x),
                         floor_to_int(start.y + along_m * step.y)};
        int log_odds = map_log_odds(map, c);
        if (log_odds > 0)
            break;
        double step_m = max_d(costmap_clearance(costmap, c) - map->resolution_m,
                              MIN_STEP_CELLS * map->resolution_m);
        along_m += step_m;
        unknown_m += log_odds ? 0 : step_m;
    }
    return min_d(along_m, range_m);
}

void visibility_cast(struct visibility *visibility, const struct costmap *costmap,
                     struct point from, double range_m, double depth_m)
{
    visibility->from = from;
    for (int ray = 0; ray < VISIBILITY_RAYS; ray++)
        visibility->depth_m[ray] = (float)cast_ray(costmap, from, ray * VISIBILITY_STEP_RAD,
                                                   range_m, depth_m + MAX_UNKNOWN_M);
}

int visibility_ray_to(const struct visibility *visibility, struct point p)
{
    /* Adding a full turn makes the value positive, so that the cast rounds to the nearest ray. */
    double ray = bearing(visibility->from, p) / VISIBILITY_STEP_RAD + VISIBILITY_RAYS;
    return (int)(ray + 0.5) % VISIBILITY_RAYS;
}

bool visibility_contains(const struct visibility *visibility, struct point p)
{
    return distance(visibility->from, p) <=
           visibility_depth(visibility, visibility_ray_to(visibility, p));
}

double visibility_range(const struct settings *settings)
{
    double clearing_range_m = max_d(settings->mapper.no_reading_m, MIN_CLEARING_RANGE_M);
    return RELIABLE_RANGE_FRACTION * min_d(settings->lidar.range_m, clearing_range_m);
}
