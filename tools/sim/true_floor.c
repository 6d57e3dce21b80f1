#include "tools/sim/true_floor.h"

#define MAX_CELL_M 0.05

_Static_assert(MAX_OBSTACLES <= 64, "a set of obstacles must fit into 64 bits");

uint64_t obstacles_where(const struct world *world, bool (*test)(const struct obstacle *))
{
    uint64_t set = 0;
    for (size_t i = 0; i < world->obstacles.count; i++)
        set |= (uint64_t)test(&world->obstacles.at[i]) << i;
    return set;
}

/* A cell is solid if the obstacle reaches its inscribed circle, so a thin pane leaves no hole. */
static void draw_obstacle(struct floor_plan *floor, const struct obstacle *obstacle)
{
    double cell_m = floor->resolution_m;
    double reach_m = (obstacle->width + obstacle->height) / 2 + cell_m;
    struct point centre = point_in_frame(floor->origin, (struct point){obstacle->x, obstacle->y});
    struct box box = {(int)clamp((centre.x - reach_m) / cell_m, 0, floor->box.x1),
                      (int)clamp((centre.y - reach_m) / cell_m, 0, floor->box.y1),
                      (int)clamp((centre.x + reach_m) / cell_m + 1, 0, floor->box.x1),
                      (int)clamp((centre.y + reach_m) / cell_m + 1, 0, floor->box.y1)};
    /* An obstacle that ends on the edge of a cell must not take that cell by a rounding error. */
    double limit_m = cell_m / 2 * (min_d(obstacle->width, obstacle->height) > 0 ? 0.9999 : 1.0001);
    FOR_EACH_CELL (c, box)
        if (obstacle_distance(obstacle, point_from_frame(floor->origin, cell_centre(c, cell_m))) <
            limit_m)
            floor->is_free[box_index(floor->box, c)] = false;
}

void true_floor_build(const struct world *world, uint64_t obstacles, struct floor_plan *floor)
{
    const struct floor_plan *plan = &world->plan;
    int parts = obstacles ? (int)ceil(plan->resolution_m / MAX_CELL_M - 1e-3) : 1;
    floor_plan_init(floor, (plan->box.x1 - 1) * parts, (plan->box.y1 - 1) * parts,
                    plan->resolution_m / parts);
    floor->origin = plan->origin;
    struct box inside = box_expanded(floor->box, -1);
    FOR_EACH_CELL (c, inside)
        floor->is_free[box_index(floor->box, c)] =
            floor_plan_is_free(plan, (struct cell){c.x / parts, c.y / parts});
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (obstacles >> i & 1)
            draw_obstacle(floor, &world->obstacles.at[i]);
}

double true_floor_area_m2(const struct floor_plan *floor)
{
    double cells = 0;
    for (size_t i = 0, count = box_cells(floor->box); i < count; i++)
        cells += floor->is_free[i];
    return cells * square(floor->resolution_m);
}

void true_floor_keep_connected(struct floor_plan *floor, struct point start)
{
    static const struct cell steps[] = {{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    uint8_t *connected = xcalloc(box_cells(floor->box), 1);
    struct cells stack = {0};
    LIST_ADD(&stack, cell_at(point_in_frame(floor->origin, start), floor->resolution_m));
    while (stack.count) {
        struct cell from = stack.at[--stack.count];
        for (size_t i = 0; i < COUNT_OF(steps); i++) {
            struct cell c = {from.x + steps[i].x, from.y + steps[i].y};
            if (!floor_plan_is_free(floor, c) || connected[box_index(floor->box, c)])
                continue;
            connected[box_index(floor->box, c)] = true;
            LIST_ADD(&stack, c);
        }
    }
    free(stack.at);
    free(floor->is_free);
    floor->is_free = connected;
}
