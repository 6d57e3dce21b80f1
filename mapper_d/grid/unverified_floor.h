/* Removes floor that may not exist from the final map. It concerns only floor that the robot could
 * not drive to. Behind a mirror such floor is false, and a mirror cannot be told from glass, so
 * both become a wall with unknown space behind it. Floor that only beams with no return have
 * crossed probably lies behind a dark surface. */
#pragma once
#include "mapper_d/grid/grid_cells.h"

/* The lists are borrowed, and are in the map frame. */
struct floor_evidence {
    const struct points *track;  /* where the robot has been */
    const struct cells *touched; /* the obstacles that are known only from contacts */
    const struct cells *panes;   /* those of them that may be glass or a mirror */
    double robot_radius_m;
};

struct unverified_floor {
    double removed_m2;
    double doubtful_m2; /* the part of it that lay behind wide openings, and may be real */
    struct point place; /* in the largest part of that floor */
};

/* Makes that floor unknown, with the obstacles that stand on it. */
struct unverified_floor unverified_floor_remove(struct grid_cells *grid,
                                                const struct floor_evidence *evidence);
