#include "tests/support/painted_costmap.h"

#include "mapper_d/grid/boundariness.h"
#include "tests/support/tiles.h"

#define CELL_M 0.05
/* The first few of the random rectangles are wide unknown areas, and the rest are thin walls. */
enum { RANDOM_RECTANGLES = 14, UNKNOWN_RECTANGLES = 4 };

void painted_map_fill(struct painted_map *painted_map, double x0, double y0, double x1, double y1,
                      int8_t log_odds)
{
    FOR_EACH_CELL (c, ((struct box){0, 0, PAINTED_SIDE_CELLS, PAINTED_SIDE_CELLS})) {
        struct point p = cell_centre(c, CELL_M);
        if (p.x > x0 && p.x < x1 && p.y > y0 && p.y < y1)
            painted_map->cells[c.y][c.x] = log_odds;
    }
}

void painted_map_init(struct painted_map *painted_map)
{
    painted_map_fill(painted_map, 0, 0, 8, 8, PAINTED_WALL);
    painted_map_fill(painted_map, 0.1, 0.1, 7.9, 7.9, PAINTED_FREE);
}

void painted_map_randomize(struct painted_map *painted_map, struct random *random)
{
    painted_map_init(painted_map);
    for (int i = 0; i < RANDOM_RECTANGLES; i++) {
        double x = random_between(random, 0, 7), y = random_between(random, 0, 7);
        bool is_unknown = i < UNKNOWN_RECTANGLES, along_x = i % 2;
        double length = random_between(random, 0.3, 3), width = is_unknown ? 1 : 0.1;
        painted_map_fill(painted_map, x, y, x + (along_x ? length : width),
                         y + (along_x ? width : length),
                         is_unknown ? PAINTED_UNKNOWN : PAINTED_WALL);
    }
}

void painted_map_to_costmap(const struct painted_map *painted_map, const struct settings *settings,
                            struct costmap *costmap)
{
    struct box all = {0, 0, PAINTED_SIDE_CELLS, PAINTED_SIDE_CELLS}, tiles = box_tiles(all);
    int64_t seq = 0;
    costmap_init(costmap, settings);
    FOR_EACH_CELL (tile, tiles) {
        int8_t cells[TILE_CELLS];
        struct box box = tile_box(tile);
        FOR_EACH_CELL (c, box)
            cells[box_index(box, c)] = painted_map->cells[c.y][c.x];
        struct message message = tile_message(++seq, CELL_M, tile, cells);
        costmap_apply(costmap, &message, NULL);
    }
    struct boundariness_table table;
    boundariness_table_init(&table, settings->mapper.boundary_weight,
                            settings->mapper.boundary_sigma);
    boundariness_update(&table, &costmap->map, all);
}

struct pose random_passable_pose(const struct costmap *costmap, struct random *random)
{
    for (;;) {
        double x = random_between(random, 0, 8), y = random_between(random, 0, 8);
        if (costmap_passable(costmap, cell_at((struct point){x, y}, CELL_M)))
            return (struct pose){x, y, random_between(random, -PI, PI)};
    }
}
