#include "mapper_d/grid/faint_obstacles.h"

/* Someone who walks is not hit in one cell this often. */
enum { MIN_THIN_HITS = 4 };
#define NORMAL_STEP_RAD (PI / 256)
/* Two facets of one pane face the same way to within this. Dropouts shift a facet's middle. */
#define SAME_NORMAL_RAD (PI / 60)
/* Earlier facets of a pane are looked for between these distances from the ends of a facet. Any
 * nearer, they could be the edges of a leg that has moved. */
#define MIN_SLIDE_M 0.1
#define MAX_SLIDE_M 0.5
/* The two legs of a person stand closer together than this. */
#define MAX_STANCE_M 0.35
/* A return that slides leaves facets on this much of its way. Footsteps leave wider gaps. */
#define MIN_FILLED_FRACTION 0.6
/* A beam has gone through a surface if it reached this far behind it, which noise never does. */
#define SEEN_THROUGH_M 0.2

uint8_t faint_obstacles_turn_normal(uint8_t normal, double angle_rad)
{
    return (uint8_t)(normal + lround(wrap_angle(angle_rad) / NORMAL_STEP_RAD));
}

/* The angle between a cell's normal and a line in this direction. */
static double incidence_rad(const struct cell_history *history, double angle_rad)
{
    return fabs(remainder(angle_rad - history->normal * NORMAL_STEP_RAD, PI));
}

bool faint_obstacles_glass_faces(const struct cell_history *history, struct cell c,
                                 struct cell lidar)
{
    return incidence_rad(history, atan2(c.y - lidar.y, c.x - lidar.x)) < SAME_NORMAL_RAD / 2;
}

static void confirm(struct grid_cells *grid, struct cell c, uint16_t kind, int hit_log_odds)
{
    grid_cells_history(grid, c)->flags |= kind;
    if (map_log_odds(&grid->map, c) < hit_log_odds)
        grid_cells_set_known(grid, c, hit_log_odds);
}

static void record_shape(struct cell_history *history, const struct scan_segment *segment,
                         double beam_rad)
{
    if (segment->shape == SEGMENT_THIN)
        history->thin_hits = (uint8_t)min_d(history->thin_hits + 1, 2 * MIN_THIN_HITS);
    else if (segment->shape != SEGMENT_FACET && history->thin_hits && --history->thin_hits == 0)
        cell_history_clear(history, CELL_THIN);
    bool is_oblique =
        (history->flags & CELL_FACET) && incidence_rad(history, beam_rad) > MAX_GLASS_INCIDENCE_RAD;
    if (segment->shape == SEGMENT_WIDE || is_oblique) {
        cell_history_clear(history, CELL_FACET | CELL_GLASS);
        history->flags |= CELL_DIFFUSE;
    } else if (segment->shape == SEGMENT_FACET && !(history->flags & (CELL_DIFFUSE | CELL_GLASS))) {
        history->flags |= CELL_FACET;
        history->normal = faint_obstacles_turn_normal(0, segment->bearing_rad);
    }
}

static bool is_facet_like(const struct grid_cells *grid, struct cell c,
                          const struct scan_segment *facet)
{
    struct cell_history history = grid_cells_peek(grid, c);
    return (history.flags & CELL_FACET) &&
           incidence_rad(&history, facet->bearing_rad) < SAME_NORMAL_RAD;
}

/* Whether this scan finds nothing in the cell. */
static bool has_vanished(const struct map *map, const struct scan_inserter *inserter, struct cell c,
                         struct point lidar)
{
    struct point p = cell_centre(c, map->resolution_m);
    struct cell behind =
        cell_at(point_towards(p, bearing(lidar, p), SEEN_THROUGH_M), map->resolution_m);
    size_t i = box_index(map->box, c);
    if (inserter->log_odds[i] >= 0)
        return false;
    return !(inserter->evidence[i] & EVIDENCE_MEASURED) ||
           (box_contains(map->box, behind) && inserter->log_odds[box_index(map->box, behind)] < 0);
}

/* Appends the cells of like facets on the line of `facet`, to its left (`side` is 1) or right (-1).
 * Returns whether the return has slid from there, without the gap that two legs leave. */
static bool follow_pane(struct cells *pane, const struct grid_cells *grid,
                        const struct scan_inserter *inserter, const struct scan_segment *facet,
                        struct point lidar, int side)
{
    double cell_m = grid->map.resolution_m, half_m = facet->width_m / 2;
    struct pose beam = {lidar.x, lidar.y, facet->bearing_rad};
    bool has_slid = false;
    int steps = (int)(2 * (half_m + MAX_SLIDE_M) / cell_m), filled = 0; /* of half a cell */
    for (int step = 0; step <= steps; step++) {
        double aside_m = step * cell_m / 2;
        size_t before = pane->count;
        for (int depth = 0; depth <= 1; depth++) {
            struct point seen = {facet->range_m + (depth - 0.25) * cell_m, side * aside_m};
            struct cell c = cell_at(point_from_frame(beam, seen), cell_m);
            if (!is_facet_like(grid, c, facet))
                continue;
            LIST_ADD(pane, c);
            has_slid |= aside_m > max_d(half_m + MIN_SLIDE_M, MAX_STANCE_M) &&
                        filled >= MIN_FILLED_FRACTION * step &&
                        has_vanished(&grid->map, inserter, c, lidar);
        }
        filled += pane->count > before;
    }
    return has_slid;
}

/* The return from a pane slides along it as the robot moves. So a facet is glass if earlier facets
 * lie on its line, face the same way, and do not return now. */
static void detect_glass(struct grid_cells *grid, const struct scan_inserter *inserter,
                         const struct scan_segment *facet, struct point lidar)
{
    struct cells pane = {0};
    bool has_slid = follow_pane(&pane, grid, inserter, facet, lidar, -1);
    has_slid |= follow_pane(&pane, grid, inserter, facet, lidar, 1);
    for (size_t i = 0; has_slid && i < pane.count; i++)
        confirm(grid, pane.at[i], CELL_GLASS, 2 * inserter->hit);
    free(pane.at);
}

void faint_obstacles_detect(struct grid_cells *grid, const struct scan_inserter *inserter,
                            const struct deskewed_scan *scan, const struct scan_segments *segments)
{
    for (size_t s = 0; s < segments->list.count; s++) {
        const struct scan_segment *segment = &segments->list.at[s];
        const struct cell_history *previous = NULL;
        for (size_t i = segment->first; i <= segment->last; i++) {
            if (scan->beams.at[i].range_m <= 0)
                continue;
            struct cell c = inserter->hit_cells.at[i];
            struct cell_history *history = grid_cells_history(grid, c);
            if (history == previous)
                continue;
            previous = history;
            record_shape(history, segment, scan->beams.at[i].angle_rad);
            if (history->thin_hits >= MIN_THIN_HITS)
                confirm(grid, c, CELL_THIN, inserter->hit);
        }
        if (segment->shape == SEGMENT_FACET)
            detect_glass(grid, inserter, segment, scan->beams.at[segment->first].origin);
    }
}
