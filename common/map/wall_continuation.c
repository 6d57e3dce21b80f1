#include "common/map/wall_continuation.h"

/* A frontier cell is at a wall if it has at most this much more than the tight clearance. */
#define END_MARGIN_M 0.06
/* Frontier cells this close together end at the same wall. */
#define SAME_END_M 0.15
/* A wall is measured over this length. It counts if it fills this fraction of it. */
#define FIT_LENGTH_M 0.9
#define MIN_FILLED_FRACTION 0.6
#define HALF_THICKNESS_M 0.1 /* of a wall in the map */
#define MAX_CONTINUATION_M 3.5
/* A shorter gap between two pieces of one wall is probably a door. */
#define MAX_DOOR_M 1.0
enum { DIRECTIONS = 48 };

/* Returns false if no occupied cell lies within `radius_m`. */
static bool find_nearest_wall(const struct map *map, struct point p, double radius_m,
                              struct point *nearest)
{
    struct box box =
        box_around(cell_at(p, map->resolution_m), (int)(radius_m / map->resolution_m) + 1);
    double nearest_m = INFINITY;
    FOR_EACH_CELL (c, box) {
        struct point centre = cell_centre(c, map->resolution_m);
        if (map_log_odds(map, c) > 0 && distance(centre, p) < nearest_m) {
            nearest_m = distance(centre, p);
            *nearest = centre;
        }
    }
    return nearest_m < INFINITY;
}

/* The fraction of the line that lies on or next to occupied cells. */
static double filled_fraction(const struct costmap *costmap, struct point from, double angle)
{
    double step_m = costmap->map.resolution_m, filled = 0;
    struct point step = point_towards((struct point){0, 0}, angle, step_m);
    int steps = (int)ceil(FIT_LENGTH_M / step_m);
    for (int i = 1; i <= steps; i++) {
        struct cell c = cell_at((struct point){from.x + i * step.x, from.y + i * step.y}, step_m);
        filled += clamp(1 - costmap_clearance(costmap, c) / (3 * step_m), 0, 1);
    }
    return filled / steps;
}

/* Fits a line to the occupied cells along `guess` by principal component analysis. */
static struct pose refine_wall(const struct map *map, struct pose guess)
{
    struct point middle = point_towards(position(guess), guess.yaw, FIT_LENGTH_M / 2);
    struct point axis = point_towards((struct point){0, 0}, guess.yaw, 1);
    struct box box = box_around(cell_at(middle, map->resolution_m),
                                (int)(FIT_LENGTH_M / 2 / map->resolution_m) + 1);
    double count = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    FOR_EACH_CELL (c, box) {
        struct point p = cell_centre(c, map->resolution_m), d = {p.x - middle.x, p.y - middle.y};
        if (fabs(d.x * axis.y - d.y * axis.x) > HALF_THICKNESS_M || map_log_odds(map, c) <= 0)
            continue;
        count++;
        x += d.x;
        y += d.y;
        xx += d.x * d.x;
        xy += d.x * d.y;
        yy += d.y * d.y;
    }
    if (count < 2)
        return guess;
    /* Turn the sums of products into the scatter matrix about the centroid. */
    xx -= x * x / count;
    xy -= x * y / count;
    yy -= y * y / count;
    return (struct pose){middle.x + x / count, middle.y + y / count, atan2(2 * xy, xx - yy) / 2};
}

/* Finds the longest straight wall that starts at an occupied cell. Trying each direction first
 * keeps the other wall of a corner out of the fit. */
static bool fit_wall(const struct costmap *costmap, struct point from, struct pose *wall)
{
    double best = MIN_FILLED_FRACTION, best_rad = NAN;
    for (int i = 0; i < DIRECTIONS; i++) {
        double angle = 2 * PI * i / DIRECTIONS, filled = filled_fraction(costmap, from, angle);
        if (filled > best) {
            best = filled;
            best_rad = angle;
        }
    }
    if (isnan(best_rad))
        return false;
    *wall = refine_wall(&costmap->map, (struct pose){from.x, from.y, best_rad});
    return true;
}

/* Follows the wall's line towards the frontier's end, until it meets open floor. A noisy wall has
 * free cells in it, which do not count. Nothing is drawn across what may be a doorway. */
static void continue_wall(const struct costmap *costmap, struct pose wall, struct point end,
                          struct cells *walls)
{
    const struct map *map = &costmap->map;
    double sign = point_in_frame(wall, end).x < 0 ? -1 : 1;
    struct point direction = {sign * cos(wall.yaw), sign * sin(wall.yaw)};
    size_t first = walls->count;
    bool is_wide = false; /* the robot might fit through the gap */
    for (struct ray ray = ray_from(position(wall), direction, map->resolution_m);
         ray.entered_m < MAX_CONTINUATION_M; ray_advance(&ray)) {
        int log_odds = map_log_odds(map, ray.cell);
        if (log_odds < 0 && costmap_clearance(costmap, ray.cell) > costmap->tight_clearance_m)
            return;
        is_wide |= costmap_clearance(costmap, ray.cell) >= costmap->driven_clearance_m;
        if (log_odds > 0 && is_wide && ray.entered_m < FIT_LENGTH_M / 2 + MAX_DOOR_M) {
            walls->count = first;
            return;
        }
        if (log_odds == 0)
            LIST_ADD(walls, ray.cell);
    }
}

static bool is_new_end(const struct points *ends, struct point p)
{
    for (size_t i = ends->count; i > 0; i--)
        if (square(ends->at[i - 1].x - p.x) + square(ends->at[i - 1].y - p.y) < square(SAME_END_M))
            return false;
    return true;
}

void wall_continuation_find(const struct costmap *costmap, const struct cells *frontier,
                            struct cells *walls)
{
    struct points ends = {0};
    for (size_t i = 0; i < frontier->count; i++) {
        struct point end = cell_centre(frontier->at[i], costmap->map.resolution_m);
        double clearance_m = costmap_clearance(costmap, frontier->at[i]);
        if (clearance_m > costmap->tight_clearance_m + END_MARGIN_M || !is_new_end(&ends, end))
            continue;
        LIST_ADD(&ends, end);
        struct pose wall;
        if (find_nearest_wall(&costmap->map, end, clearance_m, &end) &&
            fit_wall(costmap, end, &wall))
            continue_wall(costmap, wall, end, walls);
    }
    free(ends.at);
}
