#include "mapper_d/grid/moving_objects.h"

/* A person is at most this wide at the lidar's height. A door is wider, and is drawn at once. */
#define MAX_WIDTH_M 0.6
/* In scans, of which there are five in a second. */
enum { HITS_UNTIL_DRAWN = 5, HITS_UNTIL_SETTLED = 50, SCANS_UNTIL_ERASED = 5 };

/* The neighbours must have been free too, or the hit may be on a wall, with some range noise. */
static bool is_in_free_space(const struct grid_cells *grid, struct cell centre)
{
    struct box box = box_around(centre, 1);
    FOR_EACH_CELL (c, box) {
        struct cell_history history = grid_cells_peek(grid, c);
        bool is_old_obstacle = !(history.flags & CELL_APPEARED) && map_log_odds(&grid->map, c) > 0;
        if (!(history.flags & CELL_SEEN_FREE) || is_old_obstacle)
            return false;
    }
    return true;
}

/* Marks the beams from `first` up to `end`, if their returns are close enough together. */
static void mark_run(const struct grid_cells *grid, struct scan_inserter *inserter,
                     const struct deskewed_scan *scan, const struct point *ends, size_t first,
                     size_t end)
{
    const struct deskewed_beam *beams = scan->beams.at;
    while (first < end && beams[first].range_m <= 0)
        first++;
    for (size_t i = first; i < end; i++)
        if (beams[i].range_m > 0 && distance(ends[first], ends[i]) > MAX_WIDTH_M)
            return;
    for (size_t i = first; i < end; i++)
        if (beams[i].range_m > 0)
            inserter->evidence[box_index(grid->map.box, inserter->hit_cells.at[i])] |=
                EVIDENCE_MAY_MOVE;
}

void moving_objects_mark(const struct grid_cells *grid, struct scan_inserter *inserter,
                         const struct deskewed_scan *scan, const struct scan_segments *segments)
{
    for (size_t s = 0; s < segments->list.count; s++) {
        size_t first = segments->list.at[s].first, end = segments->list.at[s].last + 1;
        for (size_t i = first; i <= end; i++) {
            if (i < end && (scan->beams.at[i].range_m <= 0 ||
                            is_in_free_space(grid, inserter->hit_cells.at[i])))
                continue;
            mark_run(grid, inserter, scan, segments->ends.at, first, i);
            first = i + 1;
        }
    }
}

void moving_objects_add_hit(struct moving_objects *objects, struct grid_cells *grid, struct cell c,
                            int hit_log_odds)
{
    struct cell_history *history = grid_cells_history(grid, c);
    if (history->hits < HITS_UNTIL_DRAWN)
        return;
    history->flags |= CELL_APPEARED;
    LIST_ADD(&objects->provisional, c);
    grid_cells_set_known(grid, c, hit_log_odds);
}

bool moving_objects_has_settled(struct cell_history history)
{
    return (history.flags & CELL_APPEARED) && history.hits >= HITS_UNTIL_SETTLED;
}

void moving_objects_end_scan(struct moving_objects *objects, struct grid_cells *grid, int weight)
{
    size_t kept = 0;
    objects->scans = (uint8_t)(objects->scans + weight);
    for (size_t i = 0; i < objects->provisional.count; i++) {
        struct cell c = objects->provisional.at[i];
        struct cell_history *history = grid_cells_history(grid, c);
        if (!(history->flags & CELL_APPEARED) || (history->flags & (CELL_THIN | CELL_GLASS)) ||
            moving_objects_has_settled(*history))
            continue;
        if ((uint8_t)(objects->scans - history->hit_scan) <= SCANS_UNTIL_ERASED) {
            objects->provisional.at[kept++] = c;
            continue;
        }
        cell_history_clear(history, CELL_APPEARED);
        history->flags |= CELL_VACATED;
        grid_cells_set_known(grid, c, grid->min_log_odds);
    }
    objects->provisional.count = kept;
}
