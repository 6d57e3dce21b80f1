/* Where the robot may drive: a reader's map with each cell's distance to the nearest obstacle,
 * kept up to date where the map changed. */
#pragma once
#include "common/map/map.h"

/* With this much more than the least clearance, the robot drives at full speed. */
#define PREFERRED_MARGIN_M 0.05

struct costmap {
    struct map map;
    double reach_m; /* clearance is known up to here */
    double least_m; /* the clearance that the robot needs */
    double tight_m; /* a little less, which a noisy wall may leave of a gap that is wide enough */
    uint8_t *inflation; /* over map.box: 0 at reach_m or more, 255 on an obstacle */
    uint8_t *fenced;    /* over map.box: obstacles that are not in the map */
    uint8_t max_inflation, tight_inflation; /* those two, as nearnesses */
    uint8_t *kernel;                        /* the nearness that one obstacle spreads */
    int kernel_radius;
    struct points fences;
};

void costmap_init(struct costmap *costmap, const struct settings *settings);
void costmap_free(struct costmap *costmap);
/* From now on tight_m is enough. False if it already was. */
bool costmap_allow_tight(struct costmap *costmap);
/* As map_apply. */
bool costmap_apply(struct costmap *costmap, const struct message *message,
                   const struct publisher *out);
/* Replaces the obstacles that no lidar sees, such as the edges of keep-out zones. */
void costmap_set_virtual_obstacles(struct costmap *costmap, const struct points *fences);

/* From the cell's centre to the centre of the nearest obstacle, up to reach_m. */
static inline double costmap_clearance(const struct costmap *costmap, struct cell c)
{
    struct box box = costmap->map.box;
    int inflation = box_has(box, c) ? costmap->inflation[box_index(box, c)] : 0;
    return costmap->reach_m * (255 - inflation) * (1.0 / 255);
}

static inline bool costmap_passable_at(const struct costmap *costmap, size_t index)
{
    return costmap->map.log_odds[index] < 0 && costmap->inflation[index] <= costmap->max_inflation;
}

static inline bool costmap_passable(const struct costmap *costmap, struct cell c)
{
    return box_has(costmap->map.box, c) &&
           costmap_passable_at(costmap, box_index(costmap->map.box, c));
}

/* Whether the line crosses only free cells that have this much clearance. */
bool costmap_line_clear(const struct costmap *costmap, struct point a, struct point b,
                        double clearance_m);
/* Whether the robot can drive the path from view-point `first` on. Within a body's width of
 * `robot` only obstacles themselves count, since it may have been set down close to one. */
bool costmap_path_clear(const struct costmap *costmap, const struct poses *path, size_t first,
                        struct point robot, double clearance_m);
