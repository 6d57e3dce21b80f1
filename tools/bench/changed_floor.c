#include "tools/bench/changed_floor.h"

#include "tools/sim/reachable_area.h"
#include "tools/sim/true_floor.h"

#define MAP_CELL_M 0.05
#define MIN_DOOR_M 0.6
#define MAX_DOOR_M 1.3
/* At this distance to either side of a doorway, the floor is wider than any door. */
#define DOOR_DEPTH_M 0.4
#define MIN_FURNITURE_M 0.4
#define MAX_FURNITURE_M 1.2
#define START_CLEARANCE_M 0.25
enum { KNOWN_LOG_ODDS = 64, MAX_DRAWS = 100000 };

struct doorways LIST_OF(struct box);

static struct point point_of(const struct floor_plan *plan, struct cell c)
{
    return point_from_frame(plan->origin, cell_centre(c, plan->resolution_m));
}

static bool is_floor(const struct floor_plan *plan, struct point p)
{
    return floor_plan_is_free(plan, cell_at(point_in_frame(plan->origin, p), plan->resolution_m));
}

/* The whole tiles of the map that cover the plan, with one more on every side. */
static struct box map_box(const struct floor_plan *plan)
{
    struct box box = {0};
    for (int corner = 0; corner < 4; corner++) {
        struct cell c = {corner & 1 ? plan->box.x1 : plan->box.x0,
                         corner & 2 ? plan->box.y1 : plan->box.y0};
        box = box_union(box, box_around(cell_at(point_of(plan, c), MAP_CELL_M), TILE_EDGE));
    }
    box = box_tiles(box);
    return (struct box){box.x0 * TILE_EDGE, box.y0 * TILE_EDGE, box.x1 * TILE_EDGE,
                        box.y1 * TILE_EDGE};
}

struct map changed_floor_map(const struct world *world, struct point start)
{
    struct floor_plan floor;
    true_floor_build(world, obstacles_where(world, obstacle_is_visible), &floor);
    true_floor_keep_connected(&floor, start);
    struct map map = {MAP_CELL_M, map_box(&floor), .complete = true, .in_sync = true};
    map.log_odds = xcalloc(box_cells(map.box), 1);
    map.boundariness = xcalloc(box_cells(map.box), 1);
    FOR_EACH_CELL (c, map.box) {
        if (!is_floor(&floor, cell_centre(c, MAP_CELL_M)))
            continue;
        struct box around = box_around(c, 1);
        FOR_EACH_CELL (neighbour, around) {
            int8_t *value = &map.log_odds[box_index(map.box, neighbour)];
            map.known_cells += *value == 0;
            if (*value == 0)
                *value = KNOWN_LOG_ODDS;
        }
        map.log_odds[box_index(map.box, c)] = -KNOWN_LOG_ODDS;
    }
    free(floor.is_free);
    return map;
}

static struct cell stepped(struct cell c, struct cell step, int count)
{
    return (struct cell){c.x + count * step.x, c.y + count * step.y};
}

/* The number of free cells in a row from `c` on, up to `limit`. */
static int free_run(const struct floor_plan *plan, struct cell c, struct cell step, int limit)
{
    int count = 0;
    while (count < limit && floor_plan_is_free(plan, stepped(c, step, count)))
        count++;
    return count;
}

/* The cells across the doorway that starts at `c`, or an empty box. */
static struct box doorway_at(const struct floor_plan *plan, struct cell c, struct cell along)
{
    int widest = (int)lround(MAX_DOOR_M / plan->resolution_m);
    int depth = (int)ceil(DOOR_DEPTH_M / plan->resolution_m);
    if (floor_plan_is_free(plan, stepped(c, along, -1)))
        return (struct box){0};
    int width = free_run(plan, c, along, widest + 1);
    if (width > widest || width * plan->resolution_m < MIN_DOOR_M)
        return (struct box){0};
    for (int side = -depth; side <= depth; side += 2 * depth) {
        struct cell beside =
            stepped(stepped(c, along, width / 2), (struct cell){along.y, along.x}, side);
        if (free_run(plan, beside, along, 2 * widest) +
                free_run(plan, beside, (struct cell){-along.x, -along.y}, 2 * widest) <=
            widest + depth)
            return (struct box){0};
    }
    return box_union(box_around(c, 0), box_around(stepped(c, along, width - 1), 0));
}

static struct doorways find_doorways(const struct floor_plan *plan)
{
    struct doorways doorways = {0};
    int depth = (int)ceil(DOOR_DEPTH_M / plan->resolution_m);
    FOR_EACH_CELL (c, plan->box)
        for (int axis = 0; axis < 2 && floor_plan_is_free(plan, c); axis++) {
            struct box doorway = doorway_at(plan, c, (struct cell){axis, 1 - axis});
            bool is_new = !box_is_empty(doorway);
            for (size_t i = 0; is_new && i < doorways.count; i++)
                is_new =
                    box_is_empty(box_intersection(box_expanded(doorways.at[i], depth), doorway));
            if (is_new)
                LIST_ADD(&doorways, doorway);
        }
    return doorways;
}

static void make_solid(struct floor_plan *plan, struct box box)
{
    struct box inside = box_intersection(box, plan->box);
    FOR_EACH_CELL (c, inside)
        plan->is_free[box_index(plan->box, c)] = false;
}

size_t changed_floor_shut_doors(struct floor_plan *plan, double fraction, struct random *random)
{
    struct doorways left = find_doorways(plan);
    size_t shut = (size_t)lround(fraction * (double)left.count);
    for (size_t i = 0; i < shut && left.count; i++) {
        size_t chosen = random_below(random, left.count);
        make_solid(plan, left.at[chosen]);
        left.at[chosen] = left.at[--left.count];
    }
    free(left.at);
    return shut;
}

static struct cell random_cell(const struct floor_plan *plan, struct random *random)
{
    return box_cell(plan->box, random_below(random, box_cells(plan->box)));
}

void changed_floor_add_furniture(struct floor_plan *plan, double floor_m2, struct random *random)
{
    long left = lround(true_floor_area_m2(plan) / floor_m2);
    for (int draws = 0; left > 0 && draws < MAX_DRAWS; draws++) {
        struct cell c = random_cell(plan, random);
        double width_m = random_between(random, MIN_FURNITURE_M, MAX_FURNITURE_M);
        double height_m = random_between(random, MIN_FURNITURE_M, MAX_FURNITURE_M);
        if (!floor_plan_is_free(plan, c))
            continue;
        int width = (int)ceil(width_m / plan->resolution_m);
        int height = (int)ceil(height_m / plan->resolution_m);
        c = (struct cell){c.x - width / 2, c.y - height / 2};
        make_solid(plan, (struct box){c.x, c.y, c.x + width, c.y + height});
        left--;
    }
}

bool changed_floor_random_start(const struct world *world, const struct map *map,
                                struct random *random, struct pose *start)
{
    struct point inside;
    struct floor_plan reachable;
    if (!reachable_area_pick_start(&world->plan, &inside))
        return false;
    reachable_area_find(&world->plan, inside, &reachable);
    bool found = false;
    for (int draws = 0; !found && draws < MAX_DRAWS; draws++) {
        struct cell c = random_cell(&reachable, random);
        struct point p = point_of(&reachable, c);
        found = floor_plan_is_free(&reachable, c) &&
                map_log_odds(map, cell_at(p, map->resolution_m)) < 0 &&
                !world_touches_structure(world, p, START_CLEARANCE_M);
        *start = (struct pose){p.x, p.y, random_between(random, -PI, PI)};
    }
    free(reachable.is_free);
    return found;
}
