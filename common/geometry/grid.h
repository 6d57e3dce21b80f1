/* Cells, boxes of cells, and layers of values over a box that can grow. */
#pragma once
#include "common/geometry/geometry.h"

#include <stdint.h>

enum { TILE_EDGE = 16, TILE_CELLS = TILE_EDGE * TILE_EDGE };
/* 400 x 400 m at 5 cm. */
#define GRID_MAX_CELLS (INT64_C(64) * 1000 * 1000)

struct cell {
    int x, y;
};
struct cells LIST_OF(struct cell);

/* x0 <= x < x1 and y0 <= y < y1. Zeroed, it is empty. */
struct box {
    int x0, y0, x1, y1;
};

static inline int floor_to_int(double value)
{
    int truncated = (int)value;
    return truncated - (value < truncated);
}

static inline struct cell cell_at(struct point p, double resolution_m)
{
    return (struct cell){floor_to_int(p.x / resolution_m), floor_to_int(p.y / resolution_m)};
}

static inline struct point cell_centre(struct cell c, double resolution_m)
{
    return (struct point){(c.x + 0.5) * resolution_m, (c.y + 0.5) * resolution_m};
}

/* Rounds down, also below zero. */
static inline int tile_of(int cell)
{
    return (cell - (cell & (TILE_EDGE - 1))) / TILE_EDGE;
}

static inline struct box tile_box(struct cell tile)
{
    return (struct box){tile.x * TILE_EDGE, tile.y * TILE_EDGE, (tile.x + 1) * TILE_EDGE,
                        (tile.y + 1) * TILE_EDGE};
}

static inline bool box_has(struct box box, struct cell c)
{
    return c.x >= box.x0 && c.x < box.x1 && c.y >= box.y0 && c.y < box.y1;
}

static inline bool box_is_empty(struct box box)
{
    return box.x0 >= box.x1 || box.y0 >= box.y1;
}

static inline size_t box_width(struct box box)
{
    return (size_t)(box.x1 - box.x0);
}

static inline size_t box_cells(struct box box)
{
    return box_is_empty(box) ? 0 : box_width(box) * (size_t)(box.y1 - box.y0);
}

/* Where a cell of the box lies in a layer over it, and the reverse. */
static inline size_t box_index(struct box box, struct cell c)
{
    return (size_t)(c.y - box.y0) * box_width(box) + (size_t)(c.x - box.x0);
}

static inline struct cell box_cell(struct box box, size_t index)
{
    return (struct cell){box.x0 + (int)(index % box_width(box)),
                         box.y0 + (int)(index / box_width(box))};
}

static inline struct box box_around(struct cell c, int radius)
{
    return (struct box){c.x - radius, c.y - radius, c.x + radius + 1, c.y + radius + 1};
}

static inline struct box box_widened(struct box box, int margin)
{
    return (struct box){box.x0 - margin, box.y0 - margin, box.x1 + margin, box.y1 + margin};
}

/* Row by row. `break` leaves only the row. */
#define FOR_EACH_CELL(c, box)                                                                      \
    for (struct cell c = {0, (box).y0}; (c).y < (box).y1; (c).y++)                                 \
        for ((c).x = (box).x0; (c).x < (box).x1; (c).x++)

bool box_equal(struct box a, struct box b);
struct box box_union(struct box a, struct box b);
struct box box_overlap(struct box a, struct box b);
/* The tiles that a box touches. */
struct box box_tiles(struct box box);

/* Widens a box of whole tiles to hold `needed`, with room to spare so that growth is rare.
 * False, and no change, if that would pass GRID_MAX_CELLS. */
bool box_grow(struct box *box, struct box needed);
/* Moves a layer onto another box, and frees the old one. New cells are zero. */
void *layer_resize(void *layer, size_t cell_size, struct box from, struct box to);

/* Steps through every cell that a ray crosses, always through an edge and never a corner, so that
 * it cannot slip through a diagonal wall. */
struct ray {
    struct cell cell;
    double entered_m; /* along the ray */
    struct cell step;
    struct point next_m, across_m;
};

/* `direction` has length 1. */
static inline struct ray ray_from(struct point start, struct point direction, double resolution_m)
{
    struct cell c = cell_at(start, resolution_m);
    double per_x = 1 / max_d(fabs(direction.x), 1e-12);
    double per_y = 1 / max_d(fabs(direction.y), 1e-12);
    double gap_x = fabs((c.x + (direction.x >= 0)) * resolution_m - start.x);
    double gap_y = fabs((c.y + (direction.y >= 0)) * resolution_m - start.y);
    return (struct ray){c,
                        0,
                        {direction.x >= 0 ? 1 : -1, direction.y >= 0 ? 1 : -1},
                        {gap_x * per_x, gap_y * per_y},
                        {resolution_m * per_x, resolution_m * per_y}};
}

static inline struct ray ray_between(struct point a, struct point b, double resolution_m)
{
    double length = max_d(distance(a, b), 1e-12);
    return ray_from(a, (struct point){(b.x - a.x) / length, (b.y - a.y) / length}, resolution_m);
}

static inline double ray_leaves_m(const struct ray *ray)
{
    return min_d(ray->next_m.x, ray->next_m.y);
}

static inline void ray_advance(struct ray *ray)
{
    bool sideways = ray->next_m.x < ray->next_m.y;
    ray->entered_m = ray_leaves_m(ray);
    ray->cell.x += sideways ? ray->step.x : 0;
    ray->cell.y += sideways ? 0 : ray->step.y;
    ray->next_m.x += sideways ? ray->across_m.x : 0;
    ray->next_m.y += sideways ? 0 : ray->across_m.y;
}
