/* The storage of an occupancy grid: the log-odds, what each cell remembers of its observations, and
 * which tiles have changed. Only the files that update the grid use it. */
#pragma once
#include "common/map/map.h"

/* A cell at or below this log-odds is known to be free. It is -0.5, in units of LOG_ODDS_STEP. */
enum { FREE_LOG_ODDS = -16 };

enum cell_flag {
    CELL_PRESUMED = 1 << 0,     /* only beams with no return have reached it */
    CELL_MEASURED = 1 << 1,     /* a beam with a return has reached it, or the robot has */
    CELL_CROSSED = 1 << 2,      /* a beam with no return has crossed it */
    CELL_WAS_FREE = 1 << 3,     /* it has been known to be free */
    CELL_SEEN_FREE = 1 << 4,    /* the same, on evidence that a dark surface cannot give */
    CELL_SEEN_THROUGH = 1 << 5, /* such a beam went on well beyond it, so it is no wall's face */
    CELL_APPEARED = 1 << 6,     /* it holds a small object that came into free space */
    CELL_THIN = 1 << 7,         /* it holds an object that most beams miss */
    CELL_FACET = 1 << 8,        /* it has returned as part of a facet (scan_segments.h) */
    CELL_DIFFUSE = 1 << 9,      /* it has returned at an angle at which glass does not */
    CELL_GLASS = 1 << 10,       /* it returns only when it is seen square on */
    CELL_VACATED = 1 << 11,     /* it has been found free since its latest hit */
    CELL_BRIGHT = 1 << 12,      /* it has returned from further away than a dark surface does */
};

struct cell_history {
    uint16_t flags;
    /* The offset in cells to the lidar: at the latest hit, when the cell was vacated or, for a
     * presumed cell, at its nearest observation. */
    int16_t view_x, view_y;
    /* Where in the cell that observation lies after rebuilds, from its centre, in 256ths. */
    int8_t offset_x, offset_y;
    uint8_t hits;           /* since the cell was last seen free; it stops at 255 */
    uint8_t thin_hits;      /* the hits on thin objects, less those on wide ones */
    uint8_t normal;         /* of its facet, in 256ths of half a turn */
    uint8_t hit_scan;       /* the low byte of the scan count at the latest hit */
    int8_t hidden_log_odds; /* of a presumed cell, from before a wall hid it */
};

struct grid_tile {
    struct cell_history *history; /* TILE_CELLS of them; NULL until the tile is observed */
    uint16_t presumed_cells;
    bool used, changed; /* it has to be sent with a full map; with the next update */
};

/* Zeroed, it is empty. Release it with grid_cells_free. Log-odds are in units of LOG_ODDS_STEP. */
struct grid_cells {
    struct map map;
    struct grid_tile *tiles; /* over box_tiles(map.box) */
    struct box tile_box;     /* that box */
    struct box pending;      /* holds every cell that changed since the last publication */
    /* The cells that became occupied, or ceased to be, since the list was last emptied. */
    struct cells toggled;
    int min_log_odds, max_log_odds; /* the clamping limits */
    double no_reading_m;            /* no beam without a return reaches further */
};

/* Frees what `grid` owns, but not the struct itself. */
void grid_cells_free(struct grid_cells *grid);
/* Enlarges the grid to `box`, which consists of whole tiles. */
void grid_cells_resize(struct grid_cells *grid, struct box box);
/* Sets the log-odds of a cell, which must not lie on the grid's edge. Zero makes it unknown. */
void grid_cells_set(struct grid_cells *grid, struct cell c, int log_odds);
/* Sets the log-odds of a cell that was observed: it is clamped, and is never zero. */
void grid_cells_set_known(struct grid_cells *grid, struct cell c, int log_odds);

/* The tile of a cell, which must lie in the grid. */
static inline struct grid_tile *grid_cells_tile(const struct grid_cells *grid, struct cell c)
{
    return &grid->tiles[box_index(grid->tile_box, (struct cell){tile_of(c.x), tile_of(c.y)})];
}

/* The index of a cell within its tile. */
static inline size_t index_in_tile(struct cell c)
{
    return (size_t)(c.y & (TILE_EDGE - 1)) * TILE_EDGE + (size_t)(c.x & (TILE_EDGE - 1));
}

/* The history of a cell in the grid, for changing it. */
static inline struct cell_history *grid_cells_history(struct grid_cells *grid, struct cell c)
{
    struct grid_tile *tile = grid_cells_tile(grid, c);
    if (!tile->history)
        tile->history = xcalloc(TILE_CELLS, sizeof *tile->history);
    return &tile->history[index_in_tile(c)];
}

/* A copy of the history of any cell. It is zero for a cell that was never observed. */
static inline struct cell_history grid_cells_peek(const struct grid_cells *grid, struct cell c)
{
    const struct cell_history *history =
        box_contains(grid->map.box, c) ? grid_cells_tile(grid, c)->history : NULL;
    return history ? history[index_in_tile(c)] : (struct cell_history){0};
}

/* Records that a cell, whose history this is, no longer rests on presumption. */
static inline void grid_cells_mark_measured(struct grid_cells *grid, struct cell c,
                                            struct cell_history *history)
{
    if (history->flags & CELL_PRESUMED)
        grid_cells_tile(grid, c)->presumed_cells--;
    history->flags = (uint16_t)((history->flags & ~CELL_PRESUMED) | CELL_MEASURED);
}

/* Records that the cell `c` was observed from the cell `lidar`. */
static inline void cell_history_set_view(struct cell_history *history, struct cell c,
                                         struct cell lidar)
{
    history->view_x = (int16_t)(lidar.x - c.x);
    history->view_y = (int16_t)(lidar.y - c.y);
    history->offset_x = history->offset_y = 0;
}

/* Removes some flags. */
static inline void cell_history_clear(struct cell_history *history, unsigned flags)
{
    history->flags = (uint16_t)(history->flags & ~flags);
}
