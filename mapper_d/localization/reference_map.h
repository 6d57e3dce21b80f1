/* An occupancy grid from any SLAM, prepared for matching: its walls become faces with normals, and
 * a coarse grid finds the nearest face in constant time. */
#pragma once
#include "common/map/map.h"
#include "mapper_d/frontend/surfel_map.h"

/* The edge of a cell of the look-up grid. */
#define REFERENCE_CELL_M 0.1

enum reference_content { REFERENCE_UNKNOWN, REFERENCE_KNOWN, REFERENCE_FACE };

struct reference_map {
    struct surfels faces; /* where occupied cells border free ones; only position and normal */
    double wall_m;        /* their length */
    double blur_m;        /* how far a face may be from the true surface, for the map's cell size */
    struct box box;       /* of the look-up grid */
    uint8_t *content;     /* an enum reference_content for each cell */
    /* For each cell and each of the directions +x, -x, +y and -y: the index plus one of the nearest
     * face that looks roughly that way, or 0 if none is near. */
    uint32_t (*nearest)[4];
};

/* Release the result with reference_map_free. */
void reference_map_init(struct reference_map *reference, const struct map *map);
/* Frees what `reference` owns, but not the struct itself. */
void reference_map_free(struct reference_map *reference);

/* The cell of the look-up grid that holds a point. */
static inline struct cell reference_cell(float x, float y)
{
    return (struct cell){floor_to_int(x * (1 / REFERENCE_CELL_M)),
                         floor_to_int(y * (1 / REFERENCE_CELL_M))};
}

/* What the map holds at a point. */
static inline enum reference_content reference_content_at(const struct reference_map *reference,
                                                          float x, float y)
{
    struct cell c = reference_cell(x, y);
    return box_contains(reference->box, c) ? reference->content[box_index(reference->box, c)]
                                           : REFERENCE_UNKNOWN;
}

/* The nearest face that looks roughly the same way as `surfel`, or NULL if none is near. */
static inline const struct surfel *reference_nearest_face(const struct reference_map *reference,
                                                          const struct surfel *surfel)
{
    struct cell c = reference_cell(surfel->x, surfel->y);
    if (!box_contains(reference->box, c))
        return NULL;
    int direction = fabsf(surfel->normal_x) >= fabsf(surfel->normal_y) ? surfel->normal_x < 0
                                                                       : 2 + (surfel->normal_y < 0);
    uint32_t link = reference->nearest[box_index(reference->box, c)][direction];
    return link ? &reference->faces.at[link - 1] : NULL;
}
