/* Loads a map in the format of ROS map_server (a YAML file and an image) as a world for the
 * simulator. Each cell is free or solid; unknown cells are solid. */
#pragma once
#include "common/geometry/grid.h"
#include "common/util/yaml_file.h"

#define FLOOR_PLAN_MAX_M2 160000.0

struct floor_plan {
    double resolution_m;
    struct pose origin; /* the lower left corner of cell (0, 0), in the world frame */
    struct box box;     /* the image's cells, plus a solid border of one cell */
    uint8_t *is_free;   /* one for each cell of the box; the owner frees it */
};

/* Creates a plan of `width` by `height` solid cells. The caller frees plan->is_free. */
void floor_plan_init(struct floor_plan *plan, int width, int height, double resolution_m);
/* Loads the map that `yaml` describes. `path` is the YAML file's path, which is used to find the
 * image. On success the caller frees plan->is_free. */
bool floor_plan_read(struct floor_plan *plan, const struct yaml_file *yaml, const char *path,
                     struct error *error);
/* The same, but it also tells walls from unknown cells, in a layer that the caller frees. */
bool floor_plan_read_trinary(struct floor_plan *plan, uint8_t **is_occupied,
                             const struct yaml_file *yaml, const char *path, struct error *error);
/* Returns the path of the image that a YAML file names, or NULL. The caller frees it. */
char *floor_plan_image_path(const char *path);

/* Returns whether the cell is free. Cells outside the plan are solid. */
static inline bool floor_plan_is_free(const struct floor_plan *plan, struct cell c)
{
    return box_contains(plan->box, c) && plan->is_free[box_index(plan->box, c)];
}
