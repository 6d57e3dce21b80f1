#include "common/map/visibility.h"

#define MAX_UNKNOWN_M 1.5
#define RANGE_SHARE 0.92

struct point visibility_target(const struct costmap *costmap, struct cell frontier, double depth_m)
{
    enum { WINDOW = 4 };
    const struct map *map = &costmap->map;
    struct point inwards = {0, 0}, start = cell_centre(frontier, map->resolution_m);
    struct box window = box_around(frontier, WINDOW);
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
    for (; reached_m < depth_m && map_log_odds(map, ray.cell) == 0 &&
           costmap_clearance(costmap, ray.cell) >= costmap->least_m / 2;
         ray_advance(&ray))
        reached_m = ray.entered_m;
    return point_towards(start, angle, reached_m);
}

/* Strides by the clearance, which no wall can lie within. */
static double trace(const struct costmap *costmap, struct point from, double angle, double range_m)
{
    const struct map *map = &costmap->map;
    double per_m = 1 / map->resolution_m, along_m = 0, unknown_m = 0;
    struct point start = {from.x * per_m, from.y * per_m},
                 step = {cos(angle) * per_m, sin(angle) * per_m};
    while (along_m < range_m && unknown_m < MAX_UNKNOWN_M) {
        struct cell c = {floor_to_int(start.x + along_m * step.x),
                         floor_to_int(start.y + along_m * step.y)};
        int log_odds = map_log_odds(map, c);
        if (log_odds > 0)
            break;
        double stride_m =
            max_d(costmap_clearance(costmap, c) - map->resolution_m, 0.7 * map->resolution_m);
        along_m += stride_m;
        unknown_m += log_odds ? 0 : stride_m;
    }
    return min_d(along_m, range_m);
}

void visibility_cast(struct visibility *sight, const struct costmap *costmap, struct point from,
                     double range_m)
{
    sight->from = from;
    for (int ray = 0; ray < VISIBILITY_RAYS; ray++)
        sight->depth_m[ray] = (float)trace(costmap, from, ray * VISIBILITY_STEP_RAD, range_m);
}

int visibility_ray_to(const struct visibility *sight, struct point p)
{
    return (int)(bearing(sight->from, p) / VISIBILITY_STEP_RAD + VISIBILITY_RAYS + 0.5) %
           VISIBILITY_RAYS;
}

bool visibility_contains(const struct visibility *sight, struct point p)
{
    return distance(sight->from, p) <= visibility_depth(sight, visibility_ray_to(sight, p));
}

double visibility_range(const struct settings *settings)
{
    double open_m = max_d(settings->mapper.no_reading_m, 1);
    return RANGE_SHARE * min_d(settings->lidar.range_m, open_m);
}
