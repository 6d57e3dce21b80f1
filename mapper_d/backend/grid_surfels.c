#include "mapper_d/backend/grid_surfels.h"

/* A normal is fitted to the wall within this distance, or within two cells if that is more. */
#define FIT_RADIUS_M 0.15
/* A surface is flat if its variance across is at most this fraction of that along it. */
#define MAX_THICKNESS_RATIO 0.2
enum { MIN_FIT_CELLS = 3 };
/* A slanted wall has faces in two directions. The one that is nearer to its normal counts. */
#define MIN_FACING_COSINE 0.7

static bool is_face(const struct map *map, struct cell c, struct cell side)
{
    return map_log_odds(map, c) > 0 &&
           map_log_odds(map, (struct cell){c.x + side.x, c.y + side.y}) < 0;
}

/* Fits a line to the cells around `centre` that have a face on the same side. The two faces of a
 * thin wall therefore stay apart. */
static void add_surfel(struct surfels *surfels, const struct map *map, struct cell centre,
                       struct cell side)
{
    struct box around = box_around(centre, (int)max_d(round(FIT_RADIUS_M / map->resolution_m), 2));
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    FOR_EACH_CELL (c, around) {
        if (!is_face(map, c, side))
            continue;
        double dx = c.x - centre.x, dy = c.y - centre.y;
        n++;
        x += dx;
        y += dy;
        xx += dx * dx;
        xy += dx * dy;
        yy += dy * dy;
    }
    xx -= x * x / n;
    xy -= x * y / n;
    yy -= y * y / n;
    double mean = (xx + yy) / 2, spread = hypot((xx - yy) / 2, xy);
    double normal_rad = atan2(2 * xy, xx - yy) / 2 + PI / 2;
    double facing = cos(normal_rad) * side.x + sin(normal_rad) * side.y;
    if (n < MIN_FIT_CELLS || mean - spread > MAX_THICKNESS_RATIO * (mean + spread) ||
        fabs(facing) < MIN_FACING_COSINE)
        return;
    normal_rad += facing < 0 ? PI : 0;
    double offset_m = (x * cos(normal_rad) + y * sin(normal_rad)) / n * map->resolution_m;
    struct point p = point_towards(cell_centre(centre, map->resolution_m), normal_rad, offset_m);
    LIST_ADD(surfels,
             (struct surfel){(float)p.x, (float)p.y, (float)cos(normal_rad), (float)sin(normal_rad),
                             (float)square(map->resolution_m / 2)});
}

struct surfels grid_surfels_of(const struct map *map)
{
    static const struct cell sides[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    struct surfels surfels = {0};
    FOR_EACH_CELL (c, map->box)
        for (size_t i = 0; i < COUNT_OF(sides); i++)
            if (is_face(map, c, sides[i]))
                add_surfel(&surfels, map, c, sides[i]);
    return surfels;
}
