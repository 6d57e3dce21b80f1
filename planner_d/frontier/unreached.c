#include "planner_d/frontier/unreached.h"

#include "common/map/visibility.h"
#include "planner_d/frontier/frontier.h"
#include "planner_d/frontier/unknown_estimate.h"

/* A shorter frontier is not listed, unless it lies deep in a narrow passage. */
#define MIN_LENGTH_M 0.4
/* A frontier of this length lies in an opening of about 0.45 m, which is worth a visit. */
#define MIN_OPEN_LENGTH_M 0.19
/* Slots between furniture and a wall are seldom this deep, so a deeper one leads somewhere. */
#define MIN_NARROW_DEPTH_M 1.0
/* A passage is tight if it has less than this to spare on each side. */
#define TIGHT_MARGIN_M 0.03
/* Floor is open if it has this much to spare; the bend of a tight passage has less. */
#define OPEN_MARGIN_M 0.07
/* A narrow place this close to open floor is a nook behind furniture, and not another room. */
#define NOOK_DEPTH_M 1.1
/* An enclosed unknown area below this is the shadow or the inside of a piece of furniture. */
#define MIN_UNKNOWN_AREA_M2 0.5
/* Floor behind a barrier is listed if the robot's centre could be anywhere in this much of it. */
#define MIN_SEEN_AREA_M2 1.0
/* Floor behind a narrow gap is part of a larger room if its frontier is this long. */
#define MIN_ROOM_FRONTIER_M 1.5
/* Places whose barriers are this close together lie behind the same one. */
#define SAME_BARRIER_M 1.0
/* The floor on the two sides of a door is tested in steps of this length, up to this depth. */
#define DOOR_STEP_M 0.3
#define MAX_DOOR_DEPTH_M 1.0
/* The strategies reach a frontier cell from this many cells away. */
enum { APPROACH_CELLS = FRONTIER_MAX_IMPASSABLE_CELLS + 1 };
enum { MAX_PLACES = 256 };

/* Whether the cell is unknown floor that exploration has left. It need not be a frontier cell: in a
 * passage that is a little too narrow, it lies too close to the walls. */
static bool is_left(const struct context *context, const struct reachability *reachability,
                    size_t index)
{
    const struct costmap *costmap = &context->costmap;
    if (!costmap_is_opening_at(costmap, index))
        return false;
    struct cell c = box_cell(costmap->map.box, index);
    enum barrier barrier =
        reachability_barrier(reachability, reachability_best_near(reachability, c, APPROACH_CELLS));
    if (costmap_is_frontier_at(costmap, index))
        return barrier != BARRIER_NONE || context_is_blacklisted(context, c);
    return barrier <= BARRIER_NARROW;
}

static bool is_tight(const struct costmap *costmap, struct cell c)
{
    return costmap_clearance(costmap, c) < costmap->tight_clearance_m + TIGHT_MARGIN_M;
}

/* Whether the path to the known cell ends in a long, tight passage that the robot has not driven.
 */
static bool is_deep_in_passage(const struct context *context,
                               const struct reachability *reachability, struct cell c)
{
    const struct costmap *costmap = &context->costmap;
    if (reachability_barrier(reachability, c) > BARRIER_NARROW)
        return false;
    for (int step = 0; step * costmap->map.resolution_m < MIN_NARROW_DEPTH_M; step++) {
        if (!is_tight(costmap, c) || costmap_was_driven_at(costmap, box_index(costmap->map.box, c)))
            return false;
        c = reachability_barrier(reachability, c) == BARRIER_NONE
                ? dijkstra_predecessor(&context->search, c)
                : reachability_parent(reachability, c);
    }
    return true;
}

static bool hides_floor(const struct costmap *costmap, struct cell c)
{
    return unknown_estimate_enclosed_m2(costmap, c) >= MIN_UNKNOWN_AREA_M2;
}

/* Whether the robot can reach open floor near the cell, as it can around a piece of furniture. */
static bool is_near_open_floor(const struct costmap *costmap,
                               const struct reachability *reachability, struct cell c)
{
    double radius_cells = NOOK_DEPTH_M / costmap->map.resolution_m;
    struct box around = box_around(c, (int)radius_cells);
    FOR_EACH_CELL (other, around)
        if (reachability_barrier(reachability, other) == BARRIER_NONE &&
            costmap_clearance(costmap, other) >= costmap->tight_clearance_m + OPEN_MARGIN_M &&
            hypot(other.x - c.x, other.y - c.y) < radius_cells)
            return true;
    return false;
}

/* `known` is the known cell of the place that is easiest to reach. */
static struct unreached_place make_place(const struct costmap *costmap,
                                         const struct reachability *reachability,
                                         struct cell middle, struct cell known)
{
    struct unreached_place place = {cell_centre(middle, costmap->map.resolution_m),
                                    reachability_barrier(reachability, known)};
    if (place.barrier != BARRIER_WALL)
        place.crossing = reachability_crossing(reachability, costmap, known);
    return place;
}

/* The known cell next to the frontier that has the mildest barrier. A frontier along the side of a
 * slot has a few cells in reach, at the slot's mouth. It is judged by its other cells. */
static struct cell find_approach(const struct reachability *reachability,
                                 const struct frontier_cell *cells, size_t count)
{
    struct cell reachable = cells[count / 2].cell, other = reachable;
    size_t in_reach = 0;
    for (size_t i = 0; i < count; i++) {
        struct cell known = reachability_best_near(reachability, cells[i].cell, APPROACH_CELLS);
        enum barrier barrier = reachability_barrier(reachability, known);
        in_reach += barrier == BARRIER_NONE;
        if (barrier == BARRIER_NONE)
            reachable = known;
        else if (barrier < reachability_barrier(reachability, other))
            other = known;
    }
    bool is_in_reach =
        in_reach == count || (double)in_reach * reachability->map->resolution_m >= MIN_LENGTH_M;
    return is_in_reach ? reachable : other;
}

static void add_frontier(const struct context *context, const struct reachability *reachability,
                         const struct frontier_cell *cells, size_t count,
                         struct unreached_places *places)
{
    const struct costmap *costmap = &context->costmap;
    struct cell middle = cells[count / 2].cell;
    struct cell best = find_approach(reachability, cells, count);
    double length_m = 0;
    for (size_t i = 0; i < count; i++)
        if (costmap_is_frontier_at(costmap, box_index(costmap->map.box, cells[i].cell)))
            length_m += costmap->map.resolution_m;
    struct unreached_place place = make_place(costmap, reachability, middle, best);
    bool is_deep = length_m < MIN_LENGTH_M && is_deep_in_passage(context, reachability, best);
    /* In a slim corridor, the frontier behind a barrier is short too. */
    bool is_down_corridor = length_m >= MIN_OPEN_LENGTH_M && place.barrier > BARRIER_MARK &&
                            place.barrier < BARRIER_NARROW &&
                            !is_near_open_floor(costmap, reachability, middle);
    if (length_m < MIN_LENGTH_M && !is_deep && !is_down_corridor)
        return;
    place.is_frontier = true;
    /* Most tight passages are slots between furniture. One that leaves the open floor behind may be
     * more. */
    bool leads_away = is_deep && !is_near_open_floor(costmap, reachability, middle);
    place.barrier = is_deep ? BARRIER_NARROW : place.barrier;
    place.is_significant =
        hides_floor(costmap, middle) && (place.barrier < BARRIER_NARROW || leads_away);
    LIST_ADD(places, place);
}

static void add_frontiers(const struct context *context, const struct reachability *reachability,
                          struct unreached_places *places)
{
    struct box box = context->costmap.map.box;
    struct frontier cells = {0};
    struct indices ends = {0};
    for (size_t i = 0, count = box_cells(box); i < count; i++)
        if (is_left(context, reachability, i))
            LIST_ADD(&cells, (struct frontier_cell){.cell = box_cell(box, i)});
    frontier_cluster(&cells, &ends);
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++])
        add_frontier(context, reachability, cells.at + first, ends.at[i] - first, places);
    free(cells.at);
    free(ends.at);
}

static bool find_unknown_behind(const struct costmap *costmap, struct pose door, struct cell *c)
{
    for (int step = 1; step * DOOR_STEP_M <= MAX_DOOR_DEPTH_M; step++) {
        *c = cell_at(point_from_frame(door, (struct point){step * DOOR_STEP_M, 0}),
                     costmap->map.resolution_m);
        if (box_contains(costmap->map.box, *c) && map_log_odds(&costmap->map, *c) == 0 &&
            hides_floor(costmap, *c))
            return true;
    }
    return false;
}

static void add_door(const struct costmap *costmap, const struct reachability *reachability,
                     struct pose door, struct unreached_places *places)
{
    double resolution_m = costmap->map.resolution_m;
    struct cell front =
        cell_at(point_towards(position(door), door.yaw, -DOOR_STEP_M), resolution_m);
    struct crossing crossing = {
        reachability_best_near(reachability, front, APPROACH_CELLS),
        cell_at(position(door), resolution_m),
        cell_at(point_towards(position(door), door.yaw, DOOR_STEP_M), resolution_m)};
    struct cell unknown;
    if (reachability_barrier(reachability, crossing.before) == BARRIER_NONE &&
        find_unknown_behind(costmap, door, &unknown))
        LIST_ADD(places, (struct unreached_place){cell_centre(unknown, resolution_m),
                                                  BARRIER_MOVABLE, crossing, true, true});
}

/* Lists the passable cells that are connected to `seed`. Returns false if the robot has been on
 * one. */
static bool fill_region(const struct costmap *costmap, size_t seed, bool *visited,
                        struct indices *region)
{
    size_t width = box_width(costmap->map.box);
    bool was_entered = false;
    region->count = 0;
    LIST_ADD(region, (uint32_t)seed);
    visited[seed] = true;
    for (size_t next = 0; next < region->count; next++) {
        size_t i = region->at[next], sides[4] = {i + 1, i + width, i - 1, i - width};
        was_entered |= costmap_was_driven_at(costmap, i);
        for (int side = 0; side < 4; side++) {
            if (!visited[sides[side]] && costmap_passable_at(costmap, sides[side])) {
                visited[sides[side]] = true;
                LIST_ADD(region, (uint32_t)sides[side]);
            }
        }
    }
    return !was_entered;
}

/* The length of the region's border with unknown space. */
static double open_border_m(const struct map *map, const struct indices *region)
{
    size_t width = box_width(map->box), count = 0;
    for (const uint32_t *i = region->at; i < region->at + region->count; i++)
        count += !map->log_odds[*i + 1] || !map->log_odds[*i - 1] || !map->log_odds[*i + width] ||
                 !map->log_odds[*i - width];
    return (double)count * map->resolution_m;
}

static bool share_crossing(const struct unreached_place *a, const struct unreached_place *b,
                           double resolution_m)
{
    return distance(cell_centre(a->crossing.inside, resolution_m),
                    cell_centre(b->crossing.inside, resolution_m)) < SAME_BARRIER_M;
}

/* The gap beside someone in a doorway is not a second cause. */
static void merge_gaps_into_blockers(struct unreached_places *places, double resolution_m)
{
    for (size_t i = 0; i < places->count; i++) {
        struct unreached_place *gap = &places->at[i];
        for (size_t j = 0; j < places->count && gap->barrier >= BARRIER_NARROW; j++) {
            const struct unreached_place *blocker = &places->at[j];
            if (blocker->is_significant && blocker->barrier > BARRIER_MARK &&
                blocker->barrier < BARRIER_NARROW && share_crossing(gap, blocker, resolution_m)) {
                gap->barrier = blocker->barrier;
                gap->is_significant = false;
            }
        }
    }
}

/* If a frontier behind the same barrier is listed, that entry stands for the floor too. */
static void add_seen_place(struct unreached_place place, double resolution_m,
                           struct unreached_places *places)
{
    for (size_t i = 0; i < places->count; i++) {
        struct unreached_place *other = &places->at[i];
        if (other->barrier == place.barrier && share_crossing(other, &place, resolution_m)) {
            other->is_significant |= place.is_significant;
            return;
        }
    }
    LIST_ADD(places, place);
}

/* Floor behind a movable obstacle or an assumed one is left out: it is mapped, and the robot had no
 * reason to try to get there. */
static void add_seen_floor(const struct costmap *costmap, const struct reachability *reachability,
                           struct unreached_places *places)
{
    const struct map *map = &costmap->map;
    bool *visited = xcalloc(box_cells(map->box), sizeof *visited);
    struct indices region = {0};
    for (size_t i = 0, count = box_cells(map->box); i < count; i++) {
        if (visited[i] || !costmap_passable_at(costmap, i))
            continue;
        struct cell seed = box_cell(map->box, i);
        if (reachability_barrier(reachability, seed) < BARRIER_CONTACT ||
            !fill_region(costmap, i, visited, &region) ||
            (double)region.count * square(map->resolution_m) < MIN_SEEN_AREA_M2)
            continue;
        struct cell middle = box_cell(map->box, region.at[region.count / 2]);
        struct unreached_place place = make_place(costmap, reachability, middle, middle);
        /* Behind a narrow gap, floor that the lidar has mapped to its walls is no loss. */
        place.is_significant =
            place.barrier < BARRIER_NARROW || open_border_m(map, &region) >= MIN_ROOM_FRONTIER_M;
        add_seen_place(place, map->resolution_m, places);
    }
    free(region.at);
    free(visited);
}

void unreached_find(const struct context *context, const struct reachability *reachability,
                    struct unreached_places *places)
{
    struct unreached_places all = {0};
    add_frontiers(context, reachability, &all);
    for (size_t i = 0; i < context->doors.count; i++)
        add_door(&context->costmap, reachability, context->doors.at[i], &all);
    add_seen_floor(&context->costmap, reachability, &all);
    merge_gaps_into_blockers(&all, context->costmap.map.resolution_m);
    places->count = 0;
    for (int significant = 1; significant >= 0; significant--)
        for (size_t i = 0; i < all.count && places->count < MAX_PLACES; i++)
            if (all.at[i].is_significant == significant)
                LIST_ADD(places, all.at[i]);
    free(all.at);
}

void unreached_find_open(struct context *context, struct cells *cells)
{
    struct frontier found = {0};
    struct indices ends = {0};
    frontier_find_settled(context, &found);
    frontier_cluster(&found, &ends);
    cells->count = 0;
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++]) {
        double length_m = (double)(ends.at[i] - first) * context->costmap.map.resolution_m;
        if (length_m < MIN_OPEN_LENGTH_M || !hides_floor(&context->costmap, found.at[first].cell))
            continue;
        for (size_t j = first; j < ends.at[i]; j++)
            LIST_ADD(cells, found.at[j].cell);
    }
    free(found.at);
    free(ends.at);
}
