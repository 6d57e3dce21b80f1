#include "planner_d/frontier/unknown_estimate.h"

#define LARGEST_POCKET_M2 3.0
#define WALL_FIT_M 0.7
#define MIN_CORNER_RAD 0.9
#define FARTHEST_CORNER_M 3.0
#define MAX_FLOOR_M 1.5

/* Stays off the walls, or it would leak through every pinhole in them. */
double hidden_pocket_m2(const struct costmap *costmap, struct cell seed)
{
    const struct map *map = &costmap->map;
    struct box window = box_overlap(box_around(seed, (int)(3.5 / map->resolution_m)), map->box);
    bool *taken = xcalloc(box_cells(window), sizeof *taken), open = false;
    struct cells found = {0};
    LIST_ADD(&found, seed);
    taken[box_index(window, seed)] = true;
    for (size_t next = 0; next < found.count && !open; next++) {
        struct box around = box_around(found.at[next], 1);
        open = !box_has(box_widened(window, -1), found.at[next]) ||
               (double)next * square(map->resolution_m) > LARGEST_POCKET_M2;
        FOR_EACH_CELL (c, around) {
            size_t i = box_index(map->box, c);
            if (open || taken[box_index(window, c)] || map->log_odds[i] ||
                costmap_clearance(costmap, c) < costmap->least_m / 2)
                continue;
            taken[box_index(window, c)] = true;
            LIST_ADD(&found, c);
        }
    }
    free(taken);
    free(found.at);
    return open ? INFINITY : (double)found.count * square(map->resolution_m);
}

static struct point farthest_from(const struct map *map, const struct frontier_cell *cells,
                                  size_t count, struct point p)
{
    struct point farthest = p;
    for (size_t i = 0; i < count; i++)
        if (distance(cell_centre(cells[i].cell, map->resolution_m), p) > distance(farthest, p))
            farthest = cell_centre(cells[i].cell, map->resolution_m);
    return farthest;
}

/* The line through the occupied cells near a point, as a pose. False unless they form one. */
static bool fit_wall(const struct map *map, struct point near, struct pose *wall)
{
    struct box box =
        box_around(cell_at(near, map->resolution_m), (int)(WALL_FIT_M / map->resolution_m));
    double count = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    FOR_EACH_CELL (c, box) {
        struct point p = cell_centre(c, map->resolution_m), d = {p.x - near.x, p.y - near.y};
        if (map_log_odds(map, c) <= 0)
            continue;
        count++;
        x += d.x, y += d.y;
        xx += d.x * d.x, xy += d.x * d.y, yy += d.y * d.y;
    }
    if (count < 3)
        return false;
    xx -= x * x / count, xy -= x * y / count, yy -= y * y / count;
    *wall = (struct pose){near.x + x / count, near.y + y / count, atan2(2 * xy, xx - yy) / 2};
    return hypot(2 * xy, xx - yy) > 0.7 * (xx + yy);
}

double hidden_corner_m(const struct map *map, const struct frontier_cell *cells, size_t count)
{
    struct point one =
        farthest_from(map, cells, count, cell_centre(cells[0].cell, map->resolution_m));
    struct point other = farthest_from(map, cells, count, one),
                 middle = point_lerp(one, other, 0.5);
    struct pose a, b;
    if (!fit_wall(map, one, &a) || !fit_wall(map, other, &b) ||
        fabs(sin(a.yaw - b.yaw)) < sin(MIN_CORNER_RAD))
        return INFINITY;
    struct pose local = pose_relative(a, b);
    struct point corner = point_towards(position(a), a.yaw, local.x - local.y / tan(local.yaw));
    double depth_m = distance(middle, corner);
    bool behind = depth_m < FARTHEST_CORNER_M &&
                  !map_log_odds(map, cell_at(point_lerp(middle, corner, 0.8), map->resolution_m));
    return behind ? depth_m : INFINITY;
}

double hidden_between_m(const struct map *map, struct point a, struct point b)
{
    double length_m = distance(a, b), floor_m = 0;
    for (struct ray ray = ray_between(a, b, map->resolution_m); ray.entered_m < length_m;
         ray_advance(&ray)) {
        int log_odds = map_log_odds(map, ray.cell);
        floor_m += log_odds < 0 ? ray_leaves_m(&ray) - ray.entered_m : 0;
        if (log_odds > 0 || floor_m > MAX_FLOOR_M)
            return INFINITY;
    }
    return max_d(length_m - floor_m, 0);
}
