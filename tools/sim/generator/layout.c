/* Lays out the rooms by binary space partitioning, on both sides of a corridor in larger buildings.
 * The doorways form a spanning tree, with a few more that make loops. */
#include "tools/sim/generator/building.h"

#define MIN_AREA_M2 32.0
#define MAX_AREA_M2 125.0
#define MAX_ASPECT_RATIO 1.9
#define MIN_ROOM_M 1.7
/* A room is split until it is under an area drawn from this range. */
#define SMALL_ROOM_M2 9.0
#define LARGE_ROOM_M2 28.0
/* A building that is at least this deep may have a corridor. */
#define CORRIDOR_DEPTH_M 6.0
#define CORRIDOR_PROBABILITY 0.75
#define MIN_CORRIDOR_M 0.9
#define MAX_CORRIDOR_M 1.6
#define MIN_DOOR_M 0.7
#define MAX_DOOR_M 0.9
#define DOOR_MARGIN_M 0.1
/* Furniture stays this far from a doorway. */
#define DOOR_CLEARANCE_M 0.7
#define LOOP_PROBABILITY 0.2
#define L_SHAPE_PROBABILITY 0.35
enum { WALL_CELLS = 6, MIN_ROOMS_FOR_L_SHAPE = 5 };

static void split_into_rooms(struct building *building, struct box area)
{
    struct boxes pending = {0};
    LIST_ADD(&pending, area);
    while (pending.count) {
        struct box first = pending.at[--pending.count], second = first;
        double max_m2 = random_between(&building->random, SMALL_ROOM_M2, LARGE_ROOM_M2);
        int slack = length_of(first) - 2 * to_cells(MIN_ROOM_M) - WALL_CELLS;
        if (slack <= 0 || (double)box_cells(first) * square(BUILDING_CELL_M) <= max_m2) {
            LIST_ADD(&building->rooms, first);
            continue;
        }
        int offset = to_cells(MIN_ROOM_M) + (int)random_below(&building->random, (size_t)slack);
        if (is_wide(first)) {
            first.x1 = first.x0 + offset;
            second.x0 = first.x1 + WALL_CELLS;
        } else {
            first.y1 = first.y0 + offset;
            second.y0 = first.y1 + WALL_CELLS;
        }
        LIST_ADD(&pending, first);
        LIST_ADD(&pending, second);
    }
    free(pending.at);
}

static void add_rooms(struct building *building, struct box inside)
{
    struct random *random = &building->random;
    building->has_corridor =
        inside.y1 - inside.y0 >= to_cells(CORRIDOR_DEPTH_M) && chance(random, CORRIDOR_PROBABILITY);
    if (building->has_corridor) {
        int width = random_cells(random, MIN_CORRIDOR_M, MAX_CORRIDOR_M);
        int y =
            inside.y0 + (int)((inside.y1 - inside.y0 - width) * random_between(random, 0.4, 0.6));
        LIST_ADD(&building->rooms, (struct box){inside.x0, y, inside.x1, y + width});
        split_into_rooms(building, (struct box){inside.x0, inside.y0, inside.x1, y - WALL_CELLS});
        inside.y0 = y + width + WALL_CELLS;
    }
    split_into_rooms(building, inside);
    /* The last room lies in a corner. */
    if (building->rooms.count >= MIN_ROOMS_FOR_L_SHAPE && chance(random, L_SHAPE_PROBABILITY))
        building->rooms.count--;
}

/* Returns the wall between two rooms, or an empty box if they share none that can take a door. */
static struct box shared_wall(struct box a, struct box b)
{
    struct box wall = box_expanded(
        box_intersection(box_expanded(a, WALL_CELLS), box_expanded(b, WALL_CELLS)), -WALL_CELLS);
    /* Shrinking has turned the wall inside out across its thickness. */
    if (wall.x0 - wall.x1 == WALL_CELLS)
        wall = (struct box){wall.x1, wall.y0, wall.x0, wall.y1};
    else if (wall.y0 - wall.y1 == WALL_CELLS)
        wall = (struct box){wall.x0, wall.y1, wall.x1, wall.y0};
    bool fits = !box_is_empty(wall) && length_of(wall) > to_cells(MAX_DOOR_M + 2 * DOOR_MARGIN_M);
    return fits ? wall : (struct box){0};
}

static void add_doorway(struct building *building, struct box wall)
{
    int width = random_cells(&building->random, MIN_DOOR_M, MAX_DOOR_M);
    struct box doorway =
        building_wall_part(&building->random, wall, width, to_cells(DOOR_MARGIN_M));
    int dx = is_wide(wall) ? 0 : to_cells(DOOR_CLEARANCE_M), dy = to_cells(DOOR_CLEARANCE_M) - dx;
    building_fill(building, doorway, true);
    LIST_ADD(&building->doorways, doorway);
    LIST_ADD(&building->taken,
             (struct box){doorway.x0 - dx, doorway.y0 - dy, doorway.x1 + dx, doorway.y1 + dy});
}

/* Joins the rooms as Kruskal's algorithm does. The first room's walls come first, so that every
 * room along a corridor opens onto it. */
static void connect_rooms(struct building *building)
{
    const struct boxes *rooms = &building->rooms;
    size_t *component = xcalloc(rooms->count, sizeof *component);
    for (size_t i = 0; i < rooms->count; i++)
        component[i] = i;
    for (size_t a = 0; a < rooms->count; a++) {
        for (size_t b = a + 1; b < rooms->count; b++) {
            struct box wall = shared_wall(rooms->at[a], rooms->at[b]);
            size_t kept = component[a], merged = component[b];
            if (box_is_empty(wall))
                continue;
            LIST_ADD(&building->partitions, wall);
            if (kept != merged || chance(&building->random, LOOP_PROBABILITY))
                add_doorway(building, wall);
            for (size_t i = 0; i < rooms->count; i++)
                component[i] = component[i] == merged ? kept : component[i];
        }
    }
    free(component);
}

void building_lay_out(struct building *building)
{
    struct floor_plan *plan = &building->world->plan;
    double area_m2 = random_between(&building->random, MIN_AREA_M2, MAX_AREA_M2);
    double width_m = sqrt(area_m2 * random_between(&building->random, 1, MAX_ASPECT_RATIO));
    floor_plan_init(plan, to_cells(width_m) + 2 * WALL_CELLS,
                    to_cells(area_m2 / width_m) + 2 * WALL_CELLS, BUILDING_CELL_M);
    /* On a real robot, the walls do not line up with the map's grid. */
    plan->origin.yaw = rounded(random_between(&building->random, -PI / 4, PI / 4));
    add_rooms(building, box_expanded(plan->box, -1 - WALL_CELLS));
    for (size_t i = 0; i < building->rooms.count; i++)
        building_fill(building, building->rooms.at[i], true);
    connect_rooms(building);
}
