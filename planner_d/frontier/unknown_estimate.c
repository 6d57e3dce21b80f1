#include "planner_d/frontier/unknown_estimate.h"

#include <assert.h>

/* An unknown region counts as unbounded if it is larger than this, or extends further. */
#define MAX_ENCLOSED_AREA_M2 3.0
#define MAX_ENCLOSED_RADIUS_M 3.5
/* A wall's line is fitted to the occupied cells within this distance in x and in y. */
#define WALL_FIT_RADIUS_M 0.7
enum { MIN_WALL_CELLS = 3 };
/* The cells form a line if (l1 - l2) / (l1 + l2) exceeds this, where l1 and l2 are the eigenvalues
 * of their scatter matrix. */
#define MIN_WALL_LINEARITY 0.7
/* The intersection of two walls is unreliable if they are more parallel, or it is further away. */
#define MIN_CORNER_RAD 0.9
#define MAX_CORNER_DISTANCE_M 3.0
/* The cell at this fraction of the distance from the frontier to the corner must be unknown. */
#define CORNER_PROBE_FRACTION 0.8
/* A line that crosses more free space than this is not a passage through the unknown. */
#define MAX_FREE_LENGTH_M 1.5

/* A flood fill. It keeps away from the walls, because it would otherwise leak through every small
 * hole in them. */
double unknown_estimate_enclosed_m2(const struct costmap *costmap, struct cell seed)
{
    const struct map *map = &costmap->map;
    struct box window = box_intersection(
        box_around(seed, (int)(MAX_ENCLOSED_RADIUS_M / map->resolution_m)), map->box);
    bool *visited = xcalloc(box_cells(window), sizeof *visited);
    bool unbounded = false;
    struct cells found = {0};
    LIST_ADD(&found, seed);
    visited[box_index(window, seed)] = true;
    for (size_t next = 0; next < found.count && !unbounded; next++) {
        struct box around = box_around(found.at[next], 1);
        unbounded = !box_contains(box_expanded(window, -1), found.at[next]) ||
                    (double)next * square(map->resolution_m) > MAX_ENCLOSED_AREA_M2;
        FOR_EACH_CELL (c, around) {
            size_t i = box_index(map->box, c);
            if (unbounded || visited[box_index(window, c)] || map->log_odds[i] ||
                costmap_clearance(costmap, c) < costmap->min_clearance_m / 2)
                continue;
            visited[box_index(window, c)] = true;
            LIST_ADD(&found, c);
        }
    }
    free(visited);
    free(found.at);
    return unbounded ? INFINITY : (double)found.count * square(map->resolution_m);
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

/* Fits a line to the occupied cells near a point by principal component analysis. `wall` gets their
 * centroid and the direction of the line. Returns false if they do not form a line. */
static bool fit_wall(const struct map *map, struct point near, struct pose *wall)
{
    struct box box =
        box_around(cell_at(near, map->resolution_m), (int)(WALL_FIT_RADIUS_M / map->resolution_m));
    double count = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    FOR_EACH_CELL (c, box) {
        struct point p = cell_centre(c, map->resolution_m), d = {p.x - near.x, p.y - near.y};
        if (map_log_odds(map, c) <= 0)
            continue;
        count++;
        x += d.x;
        y += d.y;
        xx += d.x * d.x;
        xy += d.x * d.y;
        yy += d.y * d.y;
    }
    if (count < MIN_WALL_CELLS)
        return false;
    /* Turn the sums of products into the scatter matrix about the centroid. */
    xx -= x * x / count;
    xy -= x * y / count;
    yy -= y * y / count;
    *wall = (struct pose){near.x + x / count, near.y + y / count, atan2(2 * xy, xx - yy) / 2};
    return hypot(2 * xy, xx - yy) > MIN_WALL_LINEARITY * (xx + yy);
}

double unknown_estimate_corner_m(const struct map *map, const struct frontier_cell *cells,
                                 size_t count)
{
    assert(count > 0);
    struct point end_a =
        farthest_from(map, cells, count, cell_centre(cells[0].cell, map->resolution_m));
    struct point end_b = farthest_from(map, cells, count, end_a);
    struct point middle = point_lerp(end_a, end_b, 0.5);
    struct pose a, b;
    if (!fit_wall(map, end_a, &a) || !fit_wall(map, end_b, &b) ||
        fabs(sin(a.yaw - b.yaw)) < sin(MIN_CORNER_RAD))
        return INFINITY;
    struct pose local = pose_relative(a, b);
    /* In the frame of wall a, the corner is where wall b crosses the x axis. */
    double along_a_m = local.x - local.y / tan(local.yaw);
    struct point corner = point_towards(position(a), a.yaw, along_a_m);
    double depth_m = distance(middle, corner);
    bool behind = depth_m < MAX_CORNER_DISTANCE_M &&
                  !map_log_odds(map, cell_at(point_lerp(middle, corner, CORNER_PROBE_FRACTION),
                                             map->resolution_m));
    return behind ? depth_m : INFINITY;
}

double unknown_estimate_passage_m(const struct map *map, struct point a, struct point b)
{
    double length_m = distance(a, b), free_m = 0;
    for (struct ray ray = ray_between(a, b, map->resolution_m); ray.entered_m < length_m;
         ray_advance(&ray)) {
        int log_odds = map_log_odds(map, ray.cell);
        free_m += log_odds < 0 ? ray_exit_m(&ray) - ray.entered_m : 0;
        if (log_odds > 0 || free_m > MAX_FREE_LENGTH_M)
            return INFINITY;
    }
    return max_d(length_m - free_m, 0);
}
