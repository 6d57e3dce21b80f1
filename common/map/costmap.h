/* The costmap says where the robot may drive. It holds a copy of the occupancy grid and applies
 * obstacle inflation to it (see inflation.h), which gives each cell's clearance: its distance from
 * the nearest obstacle. Points and poses are in the map frame, in metres. */
#pragma once
#include "common/map/inflation.h"

/* With this much more than the minimum clearance, the robot drives at full speed. */
#define PREFERRED_MARGIN_M 0.05

struct costmap {
    struct map map;
    struct inflation_layer inflation;
    double min_clearance_m; /* the minimum clearance: the robot's radius plus its safety margin */
    /* Slightly less. Noise in the walls can make a gap that is wide enough look this narrow. */
    double tight_clearance_m;
    uint8_t max_cost, tight_max_cost; /* those two clearances as inflation costs */
    /* Where the robot has driven, this clearance is enough. It is less than the robot's radius,
     * because the walls in the map are noisy, but a new obstacle on that path still blocks it. */
    double driven_clearance_m;
    uint8_t driven_max_cost;
    uint8_t *driven; /* 1 for each cell that the robot's centre has crossed; NULL if none has */
    struct points virtual_obstacles;
    /* Borrowed, and NULL except in a benchmark: the floor prediction then reads the answer here. */
    const struct map *true_floor;
};

/* Makes an empty costmap. Release it with costmap_free. */
void costmap_init(struct costmap *costmap, const struct settings *settings);
/* Frees what the costmap holds, but not the struct. */
void costmap_free(struct costmap *costmap);
/* Lowers the minimum clearance to tight_clearance_m permanently. Returns false if that had already
 * been done. */
bool costmap_allow_tight(struct costmap *costmap);
/* Applies a `map` message and updates the inflation. Arguments and result are as for map_apply. */
bool costmap_apply(struct costmap *costmap, const struct message *message,
                   const struct publisher *out);
/* Replaces the obstacles that the lidar cannot see, such as the edges of keep-out zones. Copies the
 * points. */
void costmap_set_virtual_obstacles(struct costmap *costmap, const struct points *obstacles);

/* Notes that the robot has driven from `a` to `b`, which keeps that line passable. */
void costmap_mark_driven(struct costmap *costmap, struct point a, struct point b);
/* Forgets where the robot has driven. */
void costmap_clear_driven(struct costmap *costmap);

/* Whether the robot's centre has crossed the cell. `index` is from box_index(map.box). */
static inline bool costmap_was_driven_at(const struct costmap *costmap, size_t index)
{
    return costmap->driven && costmap->driven[index];
}

/* The distance in metres from the cell's centre to the centre of the nearest obstacle, limited to
 * the inflation radius. */
static inline double costmap_clearance(const struct costmap *costmap, struct cell c)
{
    struct box box = costmap->map.box;
    int cost = box_contains(box, c) ? costmap->inflation.cost[box_index(box, c)] : 0;
    return costmap->inflation.radius_m * (LETHAL_COST - cost) * (1.0 / LETHAL_COST);
}

/* Whether the cell is free and has enough clearance. `index` is from box_index(map.box). */
static inline bool costmap_passable_at(const struct costmap *costmap, size_t index)
{
    uint8_t cost = costmap->inflation.cost[index];
    return costmap->map.log_odds[index] < 0 &&
           (cost <= costmap->max_cost ||
            (cost <= costmap->driven_max_cost && costmap_was_driven_at(costmap, index)));
}

/* As costmap_passable_at, for any cell. Cells outside the map are not passable. */
static inline bool costmap_passable(const struct costmap *costmap, struct cell c)
{
    return box_contains(costmap->map.box, c) &&
           costmap_passable_at(costmap, box_index(costmap->map.box, c));
}

/* Whether the line crosses only free cells that have this much clearance. */
bool costmap_line_clear(const struct costmap *costmap, struct point a, struct point b,
                        double clearance_m);
/* Whether the robot can drive the path from pose `first` onwards. Within one robot diameter of
 * `robot`, only the obstacle cells themselves block the path, because the robot may have been put
 * down close to an obstacle. */
bool costmap_path_clear(const struct costmap *costmap, const struct poses *path, size_t first,
                        struct point robot, double clearance_m);
