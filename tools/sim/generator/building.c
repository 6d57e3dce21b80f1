#include "tools/sim/generator/building.h"

enum { POINT_ATTEMPTS = 1000 };

void building_fill(struct building *building, struct box box, bool is_free)
{
    struct floor_plan *plan = &building->world->plan;
    box = box_intersection(box, box_expanded(plan->box, -1));
    FOR_EACH_CELL (c, box)
        plan->is_free[box_index(plan->box, c)] = is_free;
}

bool building_is_all(const struct building *building, struct box box, bool is_free)
{
    FOR_EACH_CELL (c, box)
        if (floor_plan_is_free(&building->world->plan, c) != is_free)
            return false;
    return true;
}

struct box building_wall_part(struct random *random, struct box wall, int length, int margin)
{
    int slack = length_of(wall) - length - 2 * margin;
    if (slack < 0)
        return (struct box){0};
    int offset = margin + (int)random_below(random, (size_t)slack + 1);
    return is_wide(wall)
               ? (struct box){wall.x0 + offset, wall.y0, wall.x0 + offset + length, wall.y1}
               : (struct box){wall.x0, wall.y0 + offset, wall.x1, wall.y0 + offset + length};
}

struct box building_against_wall(struct random *random, struct box room, int length, int depth,
                                 double *facing_rad)
{
    size_t side = random_below(random, 4); /* left, bottom, right or top */
    int width = side % 2 ? length : depth, height = side % 2 ? depth : length;
    int slack_x = room.x1 - room.x0 - width, slack_y = room.y1 - room.y0 - height;
    *facing_rad = (double)side * PI / 2;
    if (slack_x < 0 || slack_y < 0)
        return (struct box){0};
    int along = (int)random_below(random, (size_t)(side % 2 ? slack_x : slack_y) + 1);
    int across = side < 2 ? 0 : side % 2 ? slack_y : slack_x;
    int x = room.x0 + (side % 2 ? along : across), y = room.y0 + (side % 2 ? across : along);
    return (struct box){x, y, x + width, y + height};
}

struct obstacle building_obstacle(const struct building *building, struct box box)
{
    struct pose origin = building->world->plan.origin;
    struct point centre =
        point_from_frame(origin, (struct point){(box.x0 + box.x1) * BUILDING_CELL_M / 2,
                                                (box.y0 + box.y1) * BUILDING_CELL_M / 2});
    struct obstacle obstacle = obstacle_default();
    obstacle.x = rounded(centre.x);
    obstacle.y = rounded(centre.y);
    obstacle.width = rounded((box.x1 - box.x0) * BUILDING_CELL_M);
    obstacle.height = rounded((box.y1 - box.y0) * BUILDING_CELL_M);
    obstacle.yaw = origin.yaw;
    return obstacle;
}

void building_add(struct building *building, struct obstacle obstacle)
{
    if (building->world->obstacles.count < MAX_OBSTACLES)
        LIST_ADD(&building->world->obstacles, obstacle);
}

bool building_open_point(const struct building *building, struct random *random, double clearance_m,
                         struct point *p)
{
    const struct world *world = building->world;
    for (int attempt = 0; attempt < POINT_ATTEMPTS; attempt++) {
        p->x = random_between(random, 0, world->plan.box.x1 * BUILDING_CELL_M);
        p->y = random_between(random, 0, world->plan.box.y1 * BUILDING_CELL_M);
        *p = point_from_frame(world->plan.origin, *p);
        *p = (struct point){rounded(p->x), rounded(p->y)};
        bool clear = !plan_touches(&world->plan, *p, clearance_m, false);
        for (size_t i = 0; i < world->obstacles.count; i++)
            clear &= obstacle_distance(&world->obstacles.at[i], *p) > clearance_m;
        if (clear)
            return true;
    }
    return false;
}
