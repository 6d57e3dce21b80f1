#include "planner_d/frontier/unknown_estimate.h"

/* An unknown region counts as unbounded if it is larger than this, or extends further. */
#define MAX_ENCLOSED_AREA_M2 3.0
#define MAX_ENCLOSED_RADIUS_M 3.5

/* A flood fill. It keeps away from the walls, because it would otherwise leak through every small
 * hole in them. */
double unknown_estimate_enclosed_m2(const struct costmap *costmap, struct cell seed)
{
    const struct map *map = &costmap->map;
    struct box window = box_intersection(
        box_around(seed, (int)(MAX_ENCLOSED_RADIUS_M / map->resolution_m)), map->box);
    bool *visited = xcalloc(box_cells(window), sizeof *visited);
    bool unbounded = false;
    struct cells found = {0};
    LIST_ADD(&found, seed);
    visited[box_index(window, seed)] = true;
    for (size_t next = 0; next < found.count && !unbounded; next++) {
        struct box around = box_around(found.at[next], 1);
        unbounded = !box_contains(box_expanded(window, -1), found.at[next]) ||
                    (double)next * square(map->resolution_m) > MAX_ENCLOSED_AREA_M2;
        FOR_EACH_CELL (c, around) {
            size_t i = box_index(map->box, c);
            if (unbounded || visited[box_index(window, c)] || map->log_odds[i] ||
                costmap_clearance(costmap, c) < costmap->min_clearance_m / 2)
                continue;
            visited[box_index(window, c)] = true;
            LIST_ADD(&found, c);
        }
    }
    free(visited);
    free(found.at);
    return unbounded ? INFINITY : (double)found.count * square(map->resolution_m);
}
