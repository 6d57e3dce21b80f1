/* Adds hazards to a furnished building. How common each is, and how severe, are estimates. */
#include "tools/sim/generator/building.h"

enum { ATTEMPTS = 20, PANE_CELLS = 1, DOOR_CELLS = 2 };

static double draw(struct building *building, double low, double high)
{
    return rounded(random_between(&building->hazards, low, high));
}

static double draw_signed(struct building *building, double low, double high)
{
    double size = draw(building, low, high);
    return chance(&building->hazards, 0.5) ? size : -size;
}

static struct box pick(struct building *building, const struct boxes *boxes)
{
    return boxes->count ? boxes->at[random_below(&building->hazards, boxes->count)]
                        : (struct box){0};
}

/* Returns a sheet that closes a gap in a wall, `thickness` cells thick. */
static struct obstacle sheet_in(const struct building *building, struct box gap, int thickness)
{
    int x = (gap.x0 + gap.x1) / 2, y = (gap.y0 + gap.y1) / 2;
    return building_obstacle(building, is_wide(gap)
                                           ? (struct box){gap.x0, y, gap.x1, y + thickness}
                                           : (struct box){x, gap.y0, x + thickness, gap.y1});
}

/* Each of these functions makes one attempt, and returns whether it succeeded. */

static bool add_glass_partition(struct building *building)
{
    struct box wall = pick(building, &building->partitions);
    struct box gap =
        building_wall_part(&building->hazards, wall, to_cells(draw(building, 0.8, 3)), 2);
    if (box_is_empty(gap) || !building_is_all(building, gap, false))
        return false;
    struct obstacle pane = sheet_in(building, gap, PANE_CELLS);
    pane.surface = SURFACE_GLASS;
    building_fill(building, gap, true);
    building_add(building, pane);
    return true;
}

/* Takes a doorway that has no door yet, and returns the door for it. */
static bool take_doorway(struct building *building, struct obstacle *door)
{
    struct boxes *doorways = &building->doorways;
    if (!doorways->count)
        return false;
    size_t i = random_below(&building->hazards, doorways->count);
    *door = sheet_in(building, doorways->at[i], DOOR_CELLS);
    doorways->at[i] = doorways->at[--doorways->count];
    return true;
}

static bool add_shut_glass_door(struct building *building)
{
    struct obstacle door;
    if (!take_doorway(building, &door))
        return false;
    door.surface = SURFACE_GLASS;
    building_add(building, door);
    return true;
}

/* The door opens for good, shuts for a while, or opens and shuts again and again. */
static bool add_door(struct building *building)
{
    struct obstacle door;
    if (!take_doorway(building, &door))
        return false;
    size_t schedule = random_below(&building->hazards, 3);
    if (schedule > 0)
        door.from_s = round(draw(building, 5, 120));
    if (schedule < 2) {
        door.until_s = door.from_s + round(draw(building, 10, 90));
    } else {
        door.shut_s = round(draw(building, 10, 60));
        door.open_s = round(draw(building, 20, 90));
    }
    building_add(building, door);
    return true;
}

/* A mirror that reaches the floor hangs on a bare piece of wall. */
static bool add_mirror(struct building *building)
{
    double facing_rad;
    struct box room = pick(building, &building->rooms);
    struct box box = building_against_wall(
        &building->hazards, room, to_cells(draw(building, 0.4, 1.6)), PANE_CELLS, &facing_rad);
    int dx = (int)lround(cos(facing_rad)), dy = (int)lround(sin(facing_rad));
    struct box behind = {box.x0 - dx, box.y0 - dy, box.x1 - dx, box.y1 - dy};
    if (box_is_empty(box) || !building_is_all(building, box, true) ||
        !building_is_all(building, behind, false))
        return false;
    struct obstacle mirror = building_obstacle(building, box);
    mirror.surface = SURFACE_MIRROR;
    building_add(building, mirror);
    return true;
}

/* A shoe, a toy or a flat bag. */
static bool add_clutter(struct building *building)
{
    struct point p;
    if (!building_open_point(building, &building->hazards, 0.15, &p))
        return false;
    struct obstacle thing = obstacle_default();
    thing.x = p.x;
    thing.y = p.y;
    thing.width = draw(building, 0.2, 0.4);
    thing.height = draw(building, 0.1, 0.25);
    thing.yaw = draw(building, -PI, PI);
    thing.hidden = true;
    building_add(building, thing);
    return true;
}

static bool add_rug(struct building *building)
{
    struct box room = pick(building, &building->rooms);
    struct box box = box_expanded(room, -to_cells(draw(building, 0.2, 1)));
    if (box_is_empty(box_expanded(box, -to_cells(0.3))))
        return false;
    struct obstacle area = building_obstacle(building, box);
    struct rug rug = {area.x, area.y, min_d(area.width, 3), min_d(area.height, 3), area.yaw};
    rug.slip = draw(building, 0.02, 0.15);
    rug.turn_slip = draw(building, 0.1, 0.7);
    LIST_ADD(&building->world->rugs, rug);
    return true;
}

static bool add_walker(struct building *building)
{
    struct point p;
    if (!building_open_point(building, &building->hazards, PERSON_RADIUS_M + 0.1, &p))
        return false;
    struct person person = person_default();
    person.x = p.x;
    person.y = p.y;
    person.speed_mps = draw(building, 0.4, 1.2);
    person.legs = chance(&building->hazards, 0.8);
    LIST_ADD(&building->world->people, person);
    return true;
}

static bool add_follower(struct building *building)
{
    if (!add_walker(building))
        return false;
    building->world->people.at[building->world->people.count - 1].follow_m =
        draw(building, 0.7, 1.5);
    return true;
}

/* The probability that a building has a kind of hazard, and the most that it then has. */
static const struct {
    bool (*add)(struct building *building);
    double home_probability, office_probability;
    size_t max_count;
} MIX[] = {
    {add_glass_partition, 0.15, 0.55, 3},
    {add_shut_glass_door, 0.1, 0.1, 1},
    {add_door, 0.35, 0.35, 2},
    {add_mirror, 0.35, 0.1, 1},
    {add_clutter, 0.4, 0.2, 3},
    {add_rug, 0.55, 0.2, 2},
    {add_walker, 0.35, 0.5, 2},
    {add_follower, 0.15, 0.15, 1},
};

static void add_sensor_errors(struct building *building)
{
    struct sensor_errors *errors = &building->world->errors;
    if (chance(&building->hazards, 0.7))
        errors->lidar_gaps = draw(building, 0.14, 0.21);
    if (chance(&building->hazards, 0.5))
        errors->wheel_mismatch = draw_signed(building, 0.003, 0.02);
    if (chance(&building->hazards, 0.4))
        errors->lidar_yaw_error_deg = draw_signed(building, 0.5, 4);
    if (chance(&building->hazards, 0.4))
        errors->stamp_delay_s = draw(building, 0.01, 0.1);
}

void building_add_hazards(struct building *building)
{
    for (size_t i = 0; i < COUNT_OF(MIX); i++) {
        if (!chance(&building->hazards,
                    building->office ? MIX[i].office_probability : MIX[i].home_probability))
            continue;
        size_t missing = 1 + random_below(&building->hazards, MIX[i].max_count);
        for (int attempt = 0; missing && attempt < ATTEMPTS; attempt++)
            missing -= MIX[i].add(building);
    }
    add_sensor_errors(building);
}
