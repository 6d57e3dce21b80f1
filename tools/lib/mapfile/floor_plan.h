/* A map in ROS map_server's format, read as a world: each cell is free or solid. */
#pragma once
#include "common/geometry/grid.h"
#include "common/util/yaml_file.h"

#define FLOOR_PLAN_MAX_M2 160000.0

struct floor_plan {
    double resolution_m;
    struct pose origin; /* of the corner of cell (0, 0), in the world */
    struct box box;     /* the image, and a solid rim of one cell */
    uint8_t *is_free;   /* over the box; release with free */
};

/* All solid. */
void floor_plan_init(struct floor_plan *plan, int width, int height, double resolution_m);
/* `yaml` was read from `path`. */
bool floor_plan_read(struct floor_plan *plan, const struct yaml_file *yaml, const char *path,
                     struct error *error);

static inline bool floor_plan_is_free(const struct floor_plan *plan, struct cell c)
{
    return box_has(plan->box, c) && plan->is_free[box_index(plan->box, c)];
}
