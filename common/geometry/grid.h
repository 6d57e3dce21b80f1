/* The building blocks of grid maps: cells, rectangles of cells ("boxes"), arrays with one value for
 * each cell of a box ("layers"), and ray traversal. Cell (0, 0) has its lower left corner at the
 * origin of the map frame. */
#pragma once
#include "common/geometry/geometry.h"

#include <stdint.h>

/* A tile is a square block of cells, and the unit in which maps grow and are sent. */
enum { TILE_EDGE = 16, TILE_CELLS = TILE_EDGE * TILE_EDGE };
/* The size limit of a grid: 400 x 400 m at a resolution of 5 cm. */
#define GRID_MAX_CELLS (INT64_C(64) * 1000 * 1000)

struct cell {
    int x, y;
};
struct cells LIST_OF(struct cell);

/* The cells with x0 <= x < x1 and y0 <= y < y1. A zeroed box is empty. */
struct box {
    int x0, y0, x1, y1;
};

/* Rounds down. It is faster than floor(), but the result must fit into an int. */
static inline int floor_to_int(double value)
{
    int truncated = (int)value;
    return truncated - (value < truncated);
}

/* Returns the cell that contains a point. */
static inline struct cell cell_at(struct point p, double resolution_m)
{
    return (struct cell){floor_to_int(p.x / resolution_m), floor_to_int(p.y / resolution_m)};
}

/* Returns the centre of a cell, in metres. */
static inline struct point cell_centre(struct cell c, double resolution_m)
{
    return (struct point){(c.x + 0.5) * resolution_m, (c.y + 0.5) * resolution_m};
}

/* Converts a cell coordinate to a tile coordinate, rounding down for negative ones too. */
static inline int tile_of(int cell)
{
    return (cell - (cell & (TILE_EDGE - 1))) / TILE_EDGE;
}

/* Returns the cells of a tile, which is given in tile coordinates. */
static inline struct box tile_box(struct cell tile)
{
    return (struct box){tile.x * TILE_EDGE, tile.y * TILE_EDGE, (tile.x + 1) * TILE_EDGE,
                        (tile.y + 1) * TILE_EDGE};
}

/* Returns whether the box contains the cell. */
static inline bool box_contains(struct box box, struct cell c)
{
    return c.x >= box.x0 && c.x < box.x1 && c.y >= box.y0 && c.y < box.y1;
}

/* Returns whether the box contains no cell. */
static inline bool box_is_empty(struct box box)
{
    return box.x0 >= box.x1 || box.y0 >= box.y1;
}

/* Returns the number of cells in one row. */
static inline size_t box_width(struct box box)
{
    return (size_t)(box.x1 - box.x0);
}

/* Returns the number of cells in the box. */
static inline size_t box_cells(struct box box)
{
    return box_is_empty(box) ? 0 : box_width(box) * (size_t)(box.y1 - box.y0);
}

/* Returns the cell's index in a row-major layer over the box. The cell must be inside the box. */
static inline size_t box_index(struct box box, struct cell c)
{
    return (size_t)(c.y - box.y0) * box_width(box) + (size_t)(c.x - box.x0);
}

/* Returns the cell at an index of a layer; the inverse of box_index. */
static inline struct cell box_cell(struct box box, size_t index)
{
    return (struct cell){box.x0 + (int)(index % box_width(box)),
                         box.y0 + (int)(index / box_width(box))};
}

/* Returns the square of cells at most `radius` cells from `c` along each axis. */
static inline struct box box_around(struct cell c, int radius)
{
    return (struct box){c.x - radius, c.y - radius, c.x + radius + 1, c.y + radius + 1};
}

/* Returns the box with `margin` cells added on every side. */
static inline struct box box_expanded(struct box box, int margin)
{
    return (struct box){box.x0 - margin, box.y0 - margin, box.x1 + margin, box.y1 + margin};
}

/* Loops over the cells of a box, row by row. `break` leaves only the current row. */
#define FOR_EACH_CELL(c, box)                                                                      \
    for (struct cell c = {0, (box).y0}; (c).y < (box).y1; (c).y++)                                 \
        for ((c).x = (box).x0; (c).x < (box).x1; (c).x++)

/* Returns whether the boxes have the same bounds. */
bool box_equal(struct box a, struct box b);
/* Returns the smallest box that contains both boxes. */
struct box box_union(struct box a, struct box b);
/* Returns the cells that are in both boxes; a zeroed box if there are none. */
struct box box_intersection(struct box a, struct box b);
/* Returns the tiles that the box touches, in tile coordinates. */
struct box box_tiles(struct box box);

/* Enlarges a tile-aligned box to contain `needed`, plus a margin so that it seldom has to grow.
 * Returns false, and leaves the box unchanged, if it would exceed GRID_MAX_CELLS. */
bool box_grow(struct box *box, struct box needed);
/* Returns a new layer over the box `to`, with the values of `layer`, which covers the box `from`.
 * New cells are zero. The old layer is freed, and the caller frees the new one. */
void *layer_resize(void *layer, size_t cell_size, struct box from, struct box to);

/* Visits every cell that a ray crosses (Amanatides and Woo, "A Fast Voxel Traversal Algorithm for
 * Ray Tracing", Eurographics 1987). Each step crosses an edge, never a corner, so the ray cannot
 * pass through a diagonal wall. Distances are measured along the ray from its start. */
struct ray {
    struct cell cell;     /* the current cell */
    double entered_m;     /* the distance at which the ray entered it */
    struct cell step;     /* +1 or -1 for each axis */
    struct point next_m;  /* for each axis, the distance to the next cell edge (tMax) */
    struct point delta_m; /* for each axis, the distance between cell edges (tDelta) */
};

/* Replaces a zero divisor, for a ray that has no length or is parallel to an axis. */
#define RAY_EPSILON 1e-12

/* Starts a ray in the cell that contains `start`. `direction` must be a unit vector. */
static inline struct ray ray_from(struct point start, struct point direction, double resolution_m)
{
    struct cell c = cell_at(start, resolution_m);
    double length_per_x = 1 / max_d(fabs(direction.x), RAY_EPSILON);
    double length_per_y = 1 / max_d(fabs(direction.y), RAY_EPSILON);
    /* The distances from the start to the cell edges that lie ahead. */
    double gap_x = fabs((c.x + (direction.x >= 0)) * resolution_m - start.x);
    double gap_y = fabs((c.y + (direction.y >= 0)) * resolution_m - start.y);
    return (struct ray){c,
                        0,
                        {direction.x >= 0 ? 1 : -1, direction.y >= 0 ? 1 : -1},
                        {gap_x * length_per_x, gap_y * length_per_y},
                        {resolution_m * length_per_x, resolution_m * length_per_y}};
}

/* Starts a ray at `a`, pointing at `b`. The ray does not stop at `b`. */
static inline struct ray ray_between(struct point a, struct point b, double resolution_m)
{
    double length = max_d(distance(a, b), RAY_EPSILON);
    return ray_from(a, (struct point){(b.x - a.x) / length, (b.y - a.y) / length}, resolution_m);
}

/* Returns the distance from the start at which the ray leaves its current cell. */
static inline double ray_exit_m(const struct ray *ray)
{
    return min_d(ray->next_m.x, ray->next_m.y);
}

/* Moves the ray into the next cell. */
static inline void ray_advance(struct ray *ray)
{
    bool along_x = ray->next_m.x < ray->next_m.y;
    ray->entered_m = ray_exit_m(ray);
    ray->cell.x += along_x ? ray->step.x : 0;
    ray->cell.y += along_x ? 0 : ray->step.y;
    ray->next_m.x += along_x ? ray->delta_m.x : 0;
    ray->next_m.y += along_x ? 0 : ray->delta_m.y;
}
