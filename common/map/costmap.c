#include "common/map/costmap.h"

/* The inflation radius exceeds the minimum clearance by this much. No caller needs more. */
#define EXTRA_INFLATION_M 0.3
/* How much of the minimum clearance costmap_allow_tight gives up. */
#define TIGHT_REDUCTION_M 0.012
/* How far the cell of a noisy wall may seem to reach into the robot's body. */
#define WALL_NOISE_M 0.03

void costmap_init(struct costmap *costmap, const struct settings *settings)
{
    double clearance_m = settings->robot.radius_m + settings->planner.margin_m;
    *costmap = (struct costmap){.inflation = {.radius_m = clearance_m + EXTRA_INFLATION_M},
                                .min_clearance_m = clearance_m,
                                .tight_clearance_m = clearance_m - TIGHT_REDUCTION_M};
    costmap->driven_clearance_m = settings->robot.radius_m - WALL_NOISE_M;
    costmap->driven_max_cost =
        (uint8_t)inflation_max_cost(&costmap->inflation, costmap->driven_clearance_m);
    costmap->max_cost = (uint8_t)inflation_max_cost(&costmap->inflation, clearance_m);
    costmap->tight_max_cost =
        (uint8_t)inflation_max_cost(&costmap->inflation, costmap->tight_clearance_m);
}

bool costmap_allow_tight(struct costmap *costmap)
{
    bool changed = costmap->min_clearance_m > costmap->tight_clearance_m;
    costmap->min_clearance_m = costmap->tight_clearance_m;
    costmap->max_cost = costmap->tight_max_cost;
    return changed;
}

void costmap_free(struct costmap *costmap)
{
    map_free(&costmap->map);
    inflation_free(&costmap->inflation);
    free(costmap->virtual_obstacles.at);
    free(costmap->driven);
}

void costmap_mark_driven(struct costmap *costmap, struct point a, struct point b)
{
    const struct map *map = &costmap->map;
    if (box_is_empty(map->box))
        return;
    if (!costmap->driven)
        costmap->driven = xcalloc(box_cells(map->box), 1);
    double length_m = distance(a, b);
    for (struct ray ray = ray_between(a, b, map->resolution_m); ray.entered_m <= length_m;
         ray_advance(&ray))
        if (box_contains(map->box, ray.cell))
            costmap->driven[box_index(map->box, ray.cell)] = 1;
}

void costmap_clear_driven(struct costmap *costmap)
{
    free(costmap->driven);
    costmap->driven = NULL;
}

/* Sets or clears the flag of each virtual obstacle. Returns the bounding box of those cells. */
static struct box mark_virtual_obstacles(struct costmap *costmap, bool is_virtual)
{
    struct box all = costmap->map.box, marked = {0};
    for (size_t i = 0; i < costmap->virtual_obstacles.count && !box_is_empty(all); i++) {
        struct cell c = cell_at(costmap->virtual_obstacles.at[i], costmap->map.resolution_m);
        if (box_contains(all, c)) {
            costmap->inflation.is_virtual[box_index(all, c)] = is_virtual;
            marked = box_union(marked, box_around(c, 0));
        }
    }
    return marked;
}

static void rebuild(struct costmap *costmap)
{
    inflation_reset(&costmap->inflation, &costmap->map);
    mark_virtual_obstacles(costmap, true);
    inflation_add_all(&costmap->inflation, &costmap->map);
}

bool costmap_apply(struct costmap *costmap, const struct message *message,
                   const struct publisher *out)
{
    const struct map_message *update = &message->map;
    struct box before = costmap->map.box;
    bool ok = map_apply(&costmap->map, message, out);
    if (costmap->driven && !box_equal(before, costmap->map.box))
        costmap->driven = layer_resize(costmap->driven, 1, before, costmap->map.box);
    if (update->reset || !box_equal(before, costmap->map.box)) {
        rebuild(costmap);
        return ok;
    }
    for (size_t i = 0; ok && i < update->tile_x.count; i++) {
        struct cell tile = {(int)update->tile_x.at[i], (int)update->tile_y.at[i]};
        inflation_update_tile(&costmap->inflation, &costmap->map, tile_box(tile));
    }
    return ok;
}

void costmap_set_virtual_obstacles(struct costmap *costmap, const struct points *obstacles)
{
    struct box changed = mark_virtual_obstacles(costmap, false);
    costmap->virtual_obstacles.count = 0;
    for (size_t i = 0; i < obstacles->count; i++)
        LIST_ADD(&costmap->virtual_obstacles, obstacles->at[i]);
    changed = box_union(changed, mark_virtual_obstacles(costmap, true));
    if (!box_is_empty(changed))
        inflation_recompute(&costmap->inflation, &costmap->map, changed);
}

/* Unless `robot` is NULL, the cells near it need no clearance; see costmap_path_clear. */
static bool line_clear(const struct costmap *costmap, struct point a, struct point b,
                       double clearance_m, const struct point *robot)
{
    const struct map *map = &costmap->map;
    int max_cost = inflation_max_cost(&costmap->inflation, clearance_m);
    double length_m = distance(a, b), exempt_radius_m = 2 * costmap->min_clearance_m;
    struct ray ray = ray_between(a, b, map->resolution_m);
    for (; ray.entered_m <= length_m; ray_advance(&ray)) {
        if (!box_contains(map->box, ray.cell))
            return false;
        size_t i = box_index(map->box, ray.cell);
        if (map->log_odds[i] < 0 && costmap->inflation.cost[i] <= max_cost)
            continue;
        if (robot && costmap_was_driven_at(costmap, i) && costmap_passable_at(costmap, i))
            continue;
        if (!robot || costmap->inflation.cost[i] == LETHAL_COST ||
            distance(*robot, cell_centre(ray.cell, map->resolution_m)) > exempt_radius_m)
            return false;
    }
    return true;
}

bool costmap_line_clear(const struct costmap *costmap, struct point a, struct point b,
                        double clearance_m)
{
    return line_clear(costmap, a, b, clearance_m, NULL);
}

bool costmap_path_clear(const struct costmap *costmap, const struct poses *path, size_t first,
                        struct point robot, double clearance_m)
{
    for (size_t i = first + 1; i < path->count; i++)
        if (!line_clear(costmap, position(path->at[i - 1]), position(path->at[i]), clearance_m,
                        &robot))
            return false;
    return true;
}
