#include "mapper_d/grid/cell_update.h"

#include "mapper_d/grid/faint_obstacles.h"
#include "mapper_d/grid/occupancy_grid.h"
#include "mapper_d/grid/presumed_floor.h"

/* Within this range, a 2 cm leg cannot fall between two beams. */
#define CLOSE_RANGE_M 1.0
/* A dark surface is assumed to return within this range, or when it is seen this nearly square on.
 */
#define DARK_RANGE_M 0.6
#define DARK_INCIDENCE_RAD (PI / 12)
/* A flat surface that has returned from beyond the first range also returns from within the
 * second, when it is seen square on. */
#define BRIGHT_RANGE_M 1.2
#define SQUARE_ON_RANGE_M 2.5
#define MAX_DOOR_HALF_WIDTH_M 0.6
/* An obstacle's shape is judged within this distance of a cell. It is a scrap if the standard
 * deviation of its cells is below the limit, and flat if its depth is under this part of its width.
 */
#define SHAPE_RADIUS_M 0.3
#define MAX_SCRAP_SIGMA_M 0.07
#define MAX_FLAT_DEPTH_RATIO 0.45
/* These are in units of LOG_ODDS_STEP. A miss from close by clears any obstacle in three scans. A
 * beam with no return, from where the obstacle did return, clears a passer-by in about as many. */
enum { CLOSE_MISS_LOG_ODDS = -40, SAME_VIEW_MISS_LOG_ODDS = -12 };
/* The sensor model gives a miss this strong only well before the end of its beam. */
enum { FAR_FROM_END_LOG_ODDS = -20 };
/* A view is as good as an earlier one if it is at most this much further away and to the side. */
#define SAME_VIEW_M 0.3
#define SAME_VIEW_RAD (PI / 12)

/* How the lidar sees the obstacle around a cell. A scrap is too small to be a wall. */
enum obstacle_view { VIEW_OTHER, VIEW_SCRAP, VIEW_SQUARE_ON };

/* What one scan says about one cell. */
struct observation {
    struct cell cell, lidar;
    int change, weight;
    unsigned evidence;
    double range_m2; /* the square of the distance between the two cells */
};

static void apply_hit(struct grid_cells *grid, struct moving_objects *moving,
                      const struct observation *seen)
{
    struct cell_history *history = grid_cells_history(grid, seen->cell);
    int before = map_log_odds(&grid->map, seen->cell);
    /* One return outweighs any number of beams without one. */
    if (!(history->flags & (CELL_MEASURED | CELL_SEEN_FREE)) && before < FREE_LOG_ODDS)
        before = FREE_LOG_ODDS;
    grid_cells_mark_measured(grid, seen->cell, history);
    cell_history_set_view(history, seen->cell, seen->lidar);
    history->hits = (uint8_t)min_d(history->hits + seen->weight, UINT8_MAX);
    cell_history_clear(history, CELL_VACATED);
    if (seen->range_m2 > square(BRIGHT_RANGE_M))
        history->flags |= CELL_BRIGHT;
    history->hit_scan = moving->scans;
    if ((seen->evidence & EVIDENCE_MAY_MOVE) && before <= 0)
        moving_objects_add_hit(moving, grid, seen->cell, seen->change);
    else
        grid_cells_set_known(grid, seen->cell, before + seen->weight * seen->change);
}

static bool is_near_hit(const struct map *map, const struct scan_inserter *inserter,
                        struct cell centre, int radius)
{
    struct box box = box_intersection(box_around(centre, radius), map->box);
    FOR_EACH_CELL (c, box)
        if (inserter->log_odds[box_index(map->box, c)] > 0)
            return true;
    return false;
}

/* Whether the lidar sees the cell at least as well as at its latest hit. */
static bool has_same_view(const struct cell_history *history, const struct observation *seen,
                          double resolution_m)
{
    double x = seen->lidar.x - seen->cell.x, y = seen->lidar.y - seen->cell.y;
    double now = hypot(x, y), then = hypot(history->view_x, history->view_y);
    return now < then + SAME_VIEW_M / resolution_m &&
           x * history->view_x + y * history->view_y >= now * then * cos(SAME_VIEW_RAD);
}

static enum obstacle_view view_of(const struct map *map, const struct observation *seen)
{
    struct pose beam = {0, 0, atan2(seen->cell.y - seen->lidar.y, seen->cell.x - seen->lidar.x)};
    struct box box = box_around(seen->cell, (int)lround(SHAPE_RADIUS_M / map->resolution_m));
    double n = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
    FOR_EACH_CELL (c, box) {
        if (map_log_odds(map, c) <= 0)
            continue;
        struct point p =
            point_in_frame(beam, (struct point){c.x - seen->cell.x, c.y - seen->cell.y});
        n++;
        x += p.x;
        y += p.y;
        xx += p.x * p.x;
        xy += p.x * p.y;
        yy += p.y * p.y;
    }
    double depth = xx - x * x / n, width = yy - y * y / n, slant = xy - x * y / n;
    if (depth + width < n * square(MAX_SCRAP_SIGMA_M / map->resolution_m))
        return VIEW_SCRAP;
    bool is_square_on = fabs(slant) < tan(DARK_INCIDENCE_RAD) * width &&
                        depth < square(MAX_FLAT_DEPTH_RATIO) * width;
    return is_square_on ? VIEW_SQUARE_ON : VIEW_OTHER;
}

/* Whether the obstacle in the cell would certainly have returned, were it still there. */
static bool is_conclusive(const struct map *map, const struct cell_history *history,
                          const struct observation *seen)
{
    if (seen->range_m2 > square(CLOSE_RANGE_M) || (seen->evidence & EVIDENCE_DOUBTFUL))
        return false;
    if ((seen->evidence & EVIDENCE_MEASURED) || seen->range_m2 < square(DARK_RANGE_M))
        return true;
    return !(history->flags & CELL_THIN) &&
           ((history->flags & CELL_APPEARED) || view_of(map, seen) != VIEW_OTHER);
}

/* The change that a miss makes to an occupied cell. Next to a hit of the same scan, the obstacle is
 * still there, and noise has only moved its return. */
static int miss_on_obstacle(const struct grid_cells *grid, const struct scan_inserter *inserter,
                            const struct cell_history *history, const struct observation *seen)
{
    if (seen->evidence & EVIDENCE_UNDER_ROBOT)
        return CLOSE_MISS_LOG_ODDS;
    if ((history->flags & CELL_GLASS) &&
        !faint_obstacles_glass_faces(history, seen->cell, seen->lidar))
        return 0;
    bool beside_hit = is_near_hit(&grid->map, inserter, seen->cell, 1);
    if (!beside_hit && is_conclusive(&grid->map, history, seen))
        return CLOSE_MISS_LOG_ODDS;
    if (history->flags & (CELL_THIN | CELL_GLASS))
        return 0;
    if (seen->evidence & EVIDENCE_MEASURED)
        return seen->change;
    bool may_have_left = (history->flags & CELL_APPEARED) ||
                         ((history->flags & CELL_WAS_FREE) && history->hits < HITS_UNTIL_STATIC);
    if (beside_hit)
        return 0;
    if (may_have_left && has_same_view(history, seen, grid->map.resolution_m))
        return SAME_VIEW_MISS_LOG_ODDS;
    /* A door has opened onto a room that is deeper than the lidar's range. Its frame still returns,
     * so the lidar is working. */
    int frame_cells = (int)(MAX_DOOR_HALF_WIDTH_M / grid->map.resolution_m);
    bool should_return = (history->flags & CELL_BRIGHT) && !(seen->evidence & EVIDENCE_DOUBTFUL) &&
                         seen->range_m2 < square(SQUARE_ON_RANGE_M) &&
                         view_of(&grid->map, seen) == VIEW_SQUARE_ON &&
                         is_near_hit(&grid->map, inserter, seen->cell, frame_cells);
    return should_return ? SAME_VIEW_MISS_LOG_ODDS : 0;
}

static void record_free(struct cell_history *history, const struct observation *seen)
{
    bool measured = seen->evidence & EVIDENCE_MEASURED;
    if (history->hits) {
        history->flags |= CELL_VACATED;
        cell_history_set_view(history, seen->cell, seen->lidar);
    }
    history->hits = 0;
    history->flags |= CELL_WAS_FREE;
    cell_history_clear(history, CELL_DIFFUSE);
    if (measured || seen->range_m2 < square(DARK_RANGE_M))
        history->flags |= CELL_SEEN_FREE;
    if (measured && seen->change <= FAR_FROM_END_LOG_ODDS)
        history->flags |= CELL_SEEN_THROUGH;
}

/* Glass returns a beam that meets it square on, from as far away as it did before. If such a beam
 * passes, the pane was something that moved, and any beam may now clear that part of it. */
static void check_glass(struct grid_cells *grid, const struct scan_inserter *inserter,
                        const struct cell_history *history, const struct observation *seen)
{
    if (!(history->flags & CELL_GLASS) || !(seen->evidence & EVIDENCE_MEASURED) ||
        !faint_obstacles_glass_faces(history, seen->cell, seen->lidar) ||
        !has_same_view(history, seen, grid->map.resolution_m) ||
        is_near_hit(&grid->map, inserter, seen->cell, 1))
        return;
    struct box box = box_around(seen->cell, (int)lround(SHAPE_RADIUS_M / grid->map.resolution_m));
    FOR_EACH_CELL (c, box)
        if (grid_cells_peek(grid, c).flags & CELL_GLASS)
            cell_history_clear(grid_cells_history(grid, c), CELL_GLASS | CELL_FACET);
}

static void apply_miss(struct grid_cells *grid, const struct scan_inserter *inserter,
                       const struct observation *seen)
{
    struct cell_history *history = grid_cells_history(grid, seen->cell);
    int before = map_log_odds(&grid->map, seen->cell), change = seen->change;
    if (seen->evidence & EVIDENCE_MEASURED)
        grid_cells_mark_measured(grid, seen->cell, history);
    else if (before <= 0)
        presumed_floor_add(grid, seen->cell, history, seen->lidar);
    check_glass(grid, inserter, history, seen);
    if (before > 0)
        change = miss_on_obstacle(grid, inserter, history, seen);
    int after = before + seen->weight * change;
    if (before > grid->min_log_odds)
        grid_cells_set_known(grid, seen->cell, after);
    if (before > 0 && after < 0) {
        if (history->flags & (CELL_THIN | CELL_GLASS))
            cell_history_clear(history, CELL_THIN | CELL_GLASS | CELL_FACET);
        cell_history_clear(history, CELL_APPEARED);
        history->thin_hits = change == CLOSE_MISS_LOG_ODDS ? 0 : history->thin_hits;
    }
    if (after <= FREE_LOG_ODDS)
        record_free(history, seen);
}

void cell_update_apply(struct grid_cells *grid, struct scan_inserter *inserter,
                       struct moving_objects *moving, struct point lidar, int weight)
{
    const struct map *map = &grid->map;
    struct observation seen = {.lidar = cell_at(lidar, map->resolution_m), .weight = weight};
    for (size_t i = 0; i < inserter->touched.count; i++) {
        seen.cell = inserter->touched.at[i];
        size_t index = box_index(map->box, seen.cell);
        seen.change = (int)inserter->log_odds[index];
        seen.evidence = inserter->evidence[index];
        seen.range_m2 = (square(seen.cell.x - seen.lidar.x) + square(seen.cell.y - seen.lidar.y)) *
                        square(map->resolution_m);
        if (seen.change > 0)
            apply_hit(grid, moving, &seen);
        else
            apply_miss(grid, inserter, &seen);
    }
    scan_inserter_clear(inserter, map);
}
