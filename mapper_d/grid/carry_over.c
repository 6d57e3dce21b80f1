#include "mapper_d/grid/carry_over.h"

#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/grid/faint_obstacles.h"
#include "mapper_d/grid/moving_objects.h"
#include "mapper_d/grid/presumed_floor.h"

/* Keyframes are never further apart than this. Without one so near, the stretch from which an
 * obstacle was seen is no longer part of the trajectory. */
#define MAX_KEYFRAME_DISTANCE_M 0.7
/* A later keyframe is preferred unless an earlier one is nearer by this much. */
#define PREFER_LATER_M 0.1
/* The unit of a cell's offset, as a fraction of its edge. */
#define OFFSET_STEP (1.0 / 256)

struct transfer {
    struct occupancy *rebuilt;
    const struct grid_cells *old;
    const struct keyframes *keyframes;
    const struct mirrors *mirrors;
    struct poses motions; /* for each keyframe, from the old map frame to the new one */
};

/* A cell of the old grid. */
struct finding {
    struct cell_history history;
    struct point place, view;
};

static bool is_faint_or_settled(struct cell_history history)
{
    return (history.flags & (CELL_THIN | CELL_GLASS)) || moving_objects_has_settled(history);
}

/* Whether beams with no return have crossed the cell, although it has returned many times. */
static bool is_dark(struct cell_history history)
{
    return (history.flags & (CELL_CROSSED | CELL_SEEN_THROUGH)) == CELL_CROSSED &&
           history.hits >= HITS_UNTIL_STATIC / 2;
}

/* Whether the obstacle came after beams with no return had crossed its place, and cannot have been
 * missed by them. */
static bool is_arrival(struct cell_history history)
{
    return (history.flags & (CELL_CROSSED | CELL_SEEN_THROUGH | CELL_GLASS)) ==
           (CELL_CROSSED | CELL_SEEN_THROUGH);
}

static bool is_near_obstacle(const struct map *map, struct cell centre)
{
    struct box box = box_around(centre, 1);
    FOR_EACH_CELL (c, box)
        if (map_log_odds(map, c) > 0)
            return true;
    return false;
}

static double distance_m2(const struct keyframe *keyframe, struct point p)
{
    return square(keyframe->drawn.x - p.x) + square(keyframe->drawn.y - p.y);
}

/* The motion of the keyframe that is nearest to the finding's viewpoint, or NULL if none is near.
 */
static const struct pose *motion_of(const struct transfer *transfer, const struct finding *finding)
{
    const struct pose *motion = NULL;
    double limit_m = MAX_KEYFRAME_DISTANCE_M;
    for (size_t i = transfer->motions.count; i-- && limit_m > 0;) {
        double m2 = distance_m2(&transfer->keyframes->list.at[i], finding->view);
        if (m2 < square(limit_m)) {
            motion = &transfer->motions.at[i];
            limit_m = sqrt(m2) - PREFER_LATER_M;
        }
    }
    return motion;
}

/* Whether all keyframes near the viewpoint move the finding to within a cell of `moved`. They do
 * not where the old grid held two visits that were out of line. */
static bool is_unambiguous(const struct transfer *transfer, const struct finding *finding,
                           struct point moved)
{
    for (size_t i = 0; i < transfer->motions.count; i++)
        if (distance_m2(&transfer->keyframes->list.at[i], finding->view) <
                square(MAX_KEYFRAME_DISTANCE_M) &&
            distance(point_from_frame(transfer->motions.at[i], finding->place), moved) >
                transfer->old->map.resolution_m)
            return false;
    return true;
}

/* Gives the cell `to` the finding's history, moved by `motion`. */
static void copy_history(struct grid_cells *grid, struct cell to, const struct finding *finding,
                         struct pose motion)
{
    double cell_m = grid->map.resolution_m, step_m = cell_m * OFFSET_STEP;
    struct point moved = point_from_frame(motion, finding->place), centre = cell_centre(to, cell_m);
    struct cell_history *history = grid_cells_history(grid, to);
    grid_cells_mark_measured(grid, to, history);
    *history = finding->history;
    history->normal = faint_obstacles_turn_normal(history->normal, motion.yaw);
    cell_history_set_view(history, to, cell_at(point_from_frame(motion, finding->view), cell_m));
    history->offset_x = (int8_t)clamp((moved.x - centre.x) / step_m, INT8_MIN, INT8_MAX);
    history->offset_y = (int8_t)clamp((moved.y - centre.y) / step_m, INT8_MIN, INT8_MAX);
}

/* Frees the cells around `to` that keyframes have drawn, unless the old grid has an obstacle
 * there. */
static void clear_around(const struct transfer *transfer, struct cell to, struct pose motion)
{
    struct grid_cells *grid = occupancy_cells(transfer->rebuilt);
    double cell_m = grid->map.resolution_m;
    struct box box = box_around(to, 1);
    FOR_EACH_CELL (c, box) {
        if (map_log_odds(&grid->map, c) <= 0 ||
            is_near_obstacle(&transfer->old->map,
                             cell_at(point_in_frame(motion, cell_centre(c, cell_m)), cell_m)))
            continue;
        cell_history_clear(grid_cells_history(grid, c), CELL_THIN | CELL_GLASS | CELL_APPEARED);
        grid_cells_set_known(grid, c, grid->min_log_odds);
    }
}

static void carry(const struct transfer *transfer, struct cell from, struct cell_history history)
{
    struct grid_cells *grid = occupancy_cells(transfer->rebuilt);
    double cell_m = grid->map.resolution_m, step_m = cell_m * OFFSET_STEP;
    struct point centre = cell_centre(from, cell_m);
    struct finding finding = {
        history,
        {centre.x + history.offset_x * step_m, centre.y + history.offset_y * step_m},
        {centre.x + history.view_x * cell_m, centre.y + history.view_y * cell_m}};
    const struct pose *motion = motion_of(transfer, &finding);
    if (!motion || mirrors_range_m(transfer->mirrors, finding.view, bearing(finding.view, centre)) <
                       distance(finding.view, centre))
        return;
    struct point moved = point_from_frame(*motion, finding.place);
    struct cell to = cell_at(moved, cell_m);
    if (!occupancy_reserve(transfer->rebuilt, box_around(to, 0)))
        return;
    int log_odds = map_log_odds(&transfer->old->map, from);
    if (log_odds > 0 && is_arrival(history)) {
        presumed_floor_add_arrival(grid, to);
        if (!is_faint_or_settled(history))
            return;
    }
    bool applies =
        is_faint_or_settled(history) ||
        (map_log_odds(&grid->map, to) < 0 && !(grid_cells_peek(grid, to).flags & CELL_SEEN_FREE));
    if (log_odds < 0) {
        if (!is_unambiguous(transfer, &finding, moved))
            return;
        clear_around(transfer, to, *motion);
        applies = map_log_odds(&grid->map, to) <= 0;
    }
    if (applies) {
        copy_history(grid, to, &finding, *motion);
        grid_cells_set_known(grid, to, log_odds);
    }
}

/* Carries over either the obstacles of one tile or its vacated cells. */
static void carry_tile(const struct transfer *transfer, struct box tile, bool obstacles)
{
    const struct map *map = &transfer->old->map;
    FOR_EACH_CELL (c, tile) {
        struct cell_history history = grid_cells_peek(transfer->old, c);
        int log_odds = map_log_odds(map, c);
        if (obstacles ? log_odds > 0 && (is_faint_or_settled(history) || is_dark(history) ||
                                         is_arrival(history))
                      : (history.flags & CELL_VACATED) && !is_near_obstacle(map, c))
            carry(transfer, c, history);
    }
}

void carry_over_findings(struct occupancy *rebuilt, struct occupancy *old,
                         const struct keyframes *keyframes, const struct poses *drawn_poses,
                         const struct mirrors *mirrors)
{
    struct transfer transfer = {rebuilt, occupancy_cells(old), keyframes, mirrors};
    for (size_t i = 0; i < keyframes->list.count; i++) {
        const struct keyframe *keyframe = &keyframes->list.at[i];
        LIST_ADD(&transfer.motions, pose_compose(drawn_poses_resolve(drawn_poses, keyframe->anchor),
                                                 pose_inverse(keyframe->drawn)));
    }
    struct box tiles = transfer.old->tile_box;
    for (int obstacles = 0; obstacles <= 1; obstacles++)
        FOR_EACH_CELL (t, tiles)
            if (transfer.old->tiles[box_index(tiles, t)].history)
                carry_tile(&transfer, tile_box(t), obstacles);
    presumed_floor_revise(occupancy_cells(rebuilt));
    presumed_floor_restore(occupancy_cells(rebuilt));
    free(transfer.motions.at);
}

static struct point nearest_view(const struct keyframes *keyframes, struct point p)
{
    const struct keyframe *nearest = keyframes->list.at;
    for (size_t i = 1; i < keyframes->list.count; i++)
        if (distance_m2(&keyframes->list.at[i], p) < distance_m2(nearest, p))
            nearest = &keyframes->list.at[i];
    return position(nearest->drawn);
}

void carry_over_recover_findings(struct occupancy *loaded, const struct map *drawn,
                                 const struct keyframes *keyframes)
{
    struct grid_cells *grid = occupancy_cells(loaded);
    struct box known = keyframes->list.count ? map_known_box(&grid->map) : (struct box){0};
    double cell_m = grid->map.resolution_m;
    FOR_EACH_CELL (c, known) {
        int log_odds = map_log_odds(&grid->map, c);
        bool is_faint = log_odds > 0 && !is_near_obstacle(drawn, c);
        if (!is_faint && !(log_odds < 0 && map_log_odds(drawn, c) > 0))
            continue;
        struct cell_history *history = grid_cells_history(grid, c);
        history->flags |= is_faint ? CELL_THIN : CELL_VACATED;
        cell_history_set_view(history, c,
                              cell_at(nearest_view(keyframes, cell_centre(c, cell_m)), cell_m));
    }
}
