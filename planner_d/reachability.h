/* Says for each known cell what keeps the robot from it. A flood fill from the robot crosses the
 * mildest kind of barrier first, so each cell gets the worst barrier on the best path to it (a
 * minimax path). */
#pragma once
#include "planner_d/virtual_obstacles.h"

/* From the mildest to the worst. */
enum barrier {
    BARRIER_NONE,
    BARRIER_MARK,     /* the base was blocked there once */
    BARRIER_GUESS,    /* the assumed extent of an obstacle that the robot touched */
    BARRIER_ON_TRACK, /* anything on the path that the robot has driven */
    BARRIER_MOVABLE,  /* an obstacle on floor that was clear before: a door or a person */
    BARRIER_CONTACT,  /* an obstacle that the robot touched */
    BARRIER_ZONE,
    BARRIER_NARROW, /* a gap of about the robot's width */
    BARRIER_CRACK,  /* a much smaller gap, which only the lidar's beams pass */
    BARRIER_WALL,   /* no path of known cells leads there */
};

struct reachability {
    const struct map *map; /* borrowed */
    struct box box;
    uint8_t *cells; /* the barrier, and the direction back towards the robot */
};

/* The first barrier on the path to a cell. */
struct crossing {
    struct cell before, inside; /* the last reachable cell, and the next one */
    struct cell after;          /* a little way past the barrier */
};

/* Runs the context's Dijkstra search to its end, so that must have been started at the robot.
 * Release the result with free(reachability.cells). */
struct reachability reachability_compute(struct context *context,
                                         const struct virtual_obstacles *obstacles);
/* As reachability_compute, but an obstacle that may move counts as BARRIER_CONTACT within
 * `radius_m` of a point in `shut`. The paths then lead through other passages, if there are any. */
struct reachability reachability_compute_avoiding(struct context *context,
                                                  const struct virtual_obstacles *obstacles,
                                                  const struct points *shut, double radius_m);
/* BARRIER_WALL for a cell that is unknown or outside the map. */
enum barrier reachability_barrier(const struct reachability *reachability, struct cell c);
/* The cell with the mildest barrier among those within `radius` cells of `c` and in sight of it. */
struct cell reachability_best_near(const struct reachability *reachability, struct cell c,
                                   int radius);
/* The previous cell on the path to a known cell that lies behind a barrier. */
struct cell reachability_parent(const struct reachability *reachability, struct cell c);
/* The cell's barrier must not be BARRIER_WALL. For a reachable cell, all three cells are that cell.
 */
struct crossing reachability_crossing(const struct reachability *reachability,
                                      const struct costmap *costmap, struct cell c);
