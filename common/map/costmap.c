#include "common/map/costmap.h"

#include <string.h>

/* Nothing asks about more room than this beyond the robot's own. */
#define EXTRA_REACH_M 0.3
#define TIGHTER_M 0.012

void costmap_init(struct costmap *costmap, const struct settings *settings)
{
    double least_m = settings->robot.radius_m + settings->planner.margin_m;
    *costmap = (struct costmap){
        .least_m = least_m, .tight_m = least_m - TIGHTER_M, .reach_m = least_m + EXTRA_REACH_M};
    costmap->max_inflation = (uint8_t)(255 * (1 - least_m / costmap->reach_m));
    costmap->tight_inflation = (uint8_t)(255 * (1 - costmap->tight_m / costmap->reach_m));
}

bool costmap_allow_tight(struct costmap *costmap)
{
    bool changed = costmap->least_m > costmap->tight_m;
    costmap->least_m = costmap->tight_m;
    costmap->max_inflation = costmap->tight_inflation;
    return changed;
}

void costmap_free(struct costmap *costmap)
{
    map_free(&costmap->map);
    free(costmap->inflation);
    free(costmap->fenced);
    free(costmap->kernel);
    free(costmap->fences.at);
}

static void make_kernel(struct costmap *costmap)
{
    double reach_cells = costmap->reach_m / costmap->map.resolution_m;
    costmap->kernel_radius = (int)reach_cells;
    struct box box = box_around((struct cell){0, 0}, costmap->kernel_radius);
    costmap->kernel = xrealloc(costmap->kernel, box_cells(box), 1);
    FOR_EACH_CELL (c, box)
        costmap->kernel[box_index(box, c)] =
            (uint8_t)lround(255 * max_d(0, 1 - hypot(c.x, c.y) / reach_cells));
}

static void spread(struct costmap *costmap, struct cell obstacle, struct box within)
{
    struct box kernel = box_around(obstacle, costmap->kernel_radius);
    struct box part = box_overlap(kernel, within);
    size_t width = box_width(part);
    for (struct cell c = {part.x0, part.y0}; c.y < part.y1; c.y++) {
        uint8_t *restrict row = costmap->inflation + box_index(costmap->map.box, c);
        const uint8_t *restrict added = costmap->kernel + box_index(kernel, c);
        for (size_t x = 0; x < width; x++)
            row[x] = added[x] > row[x] ? added[x] : row[x];
    }
}

static void recompute(struct costmap *costmap, struct box changed)
{
    struct box all = costmap->map.box;
    struct box part = box_overlap(box_widened(changed, costmap->kernel_radius), all);
    struct box sources = box_overlap(box_widened(part, costmap->kernel_radius), all);
    for (struct cell c = {part.x0, part.y0}; c.y < part.y1; c.y++)
        memset(costmap->inflation + box_index(all, c), 0, box_width(part));
    FOR_EACH_CELL (c, sources)
        if (costmap->map.log_odds[box_index(all, c)] > 0 || costmap->fenced[box_index(all, c)])
            spread(costmap, c, part);
}

/* Returns the box that holds them. */
static struct box mark_fences(struct costmap *costmap, uint8_t fenced)
{
    struct box all = costmap->map.box, marked = {0};
    for (size_t i = 0; i < costmap->fences.count && !box_is_empty(all); i++) {
        struct cell c = cell_at(costmap->fences.at[i], costmap->map.resolution_m);
        if (box_has(all, c)) {
            costmap->fenced[box_index(all, c)] = fenced;
            marked = box_union(marked, box_around(c, 0));
        }
    }
    return marked;
}

static void rebuild(struct costmap *costmap)
{
    struct box all = costmap->map.box;
    free(costmap->inflation);
    free(costmap->fenced);
    costmap->inflation = xcalloc(box_cells(all), 1);
    costmap->fenced = xcalloc(box_cells(all), 1);
    if (box_is_empty(all))
        return;
    make_kernel(costmap);
    mark_fences(costmap, 1);
    for (size_t i = 0, count = box_cells(all); i < count; i++)
        if (costmap->map.log_odds[i] > 0 || costmap->fenced[i])
            spread(costmap, box_cell(all, i), all);
}

/* A nearness of 255 marks the cells that were obstacles when it was last computed. */
static void update_tile(struct costmap *costmap, struct box tile)
{
    struct box all = costmap->map.box, cleared = {0};
    FOR_EACH_CELL (c, tile) {
        size_t i = box_index(all, c);
        bool is = costmap->map.log_odds[i] > 0, was = costmap->inflation[i] == 255;
        if (is && !was)
            spread(costmap, c, all);
        else if (was && !is && !costmap->fenced[i])
            cleared = box_union(cleared, box_around(c, 0));
    }
    if (!box_is_empty(cleared))
        recompute(costmap, cleared);
}

bool costmap_apply(struct costmap *costmap, const struct message *message,
                   const struct publisher *out)
{
    const struct map_message *update = &message->map;
    struct box before = costmap->map.box;
    bool ok = map_apply(&costmap->map, message, out);
    if (update->reset || !box_equal(before, costmap->map.box))
        rebuild(costmap);
    else
        for (size_t i = 0; ok && i < update->tile_x.count; i++)
            update_tile(costmap, tile_box((struct cell){(int)update->tile_x.at[i],
                                                        (int)update->tile_y.at[i]}));
    return ok;
}

void costmap_set_virtual_obstacles(struct costmap *costmap, const struct points *fences)
{
    struct box changed = mark_fences(costmap, 0);
    costmap->fences.count = 0;
    for (size_t i = 0; i < fences->count; i++)
        LIST_ADD(&costmap->fences, fences->at[i]);
    changed = box_union(changed, mark_fences(costmap, 1));
    if (!box_is_empty(changed))
        recompute(costmap, changed);
}

static bool line_clear(const struct costmap *costmap, struct point a, struct point b,
                       double clearance_m, const struct point *robot)
{
    const struct map *map = &costmap->map;
    int most = (int)(255 * (1 - clearance_m / costmap->reach_m));
    double length = distance(a, b), excused_m = 2 * costmap->least_m;
    struct ray ray = ray_between(a, b, map->resolution_m);
    for (; ray.entered_m <= length; ray_advance(&ray)) {
        if (!box_has(map->box, ray.cell))
            return false;
        size_t i = box_index(map->box, ray.cell);
        if (map->log_odds[i] < 0 && costmap->inflation[i] <= most)
            continue;
        if (!robot || costmap->inflation[i] == 255 ||
            distance(*robot, cell_centre(ray.cell, map->resolution_m)) > excused_m)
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
