/* Orders the roadmap's targets into a short open tour. This is a generalised travelling salesman
 * problem (TSP): the tour enters each target at its nearest node, so a frontier that is visible on
 * the path to another one costs nothing. A nearest-neighbour tour is improved by 2-opt (Croes 1958)
 * and Or-opt (Or 1976) moves. */
#pragma once
#include "planner_d/search/roadmap.h"

enum { TSP_MAX_STOPS = ROADMAP_MAX_TARGETS };

struct tour {
    uint8_t stops[TSP_MAX_STOPS]; /* the roadmap's targets, in visiting order */
    size_t count;
    double cost_m; /* the length minus the bonus */
};

/* The arrays are indexed by target. */
struct tsp_problem {
    const struct roadmap *roadmap; /* borrowed, and already solved */
    int start_node;
    /* Where the robot goes after the tour, or NO_TARGET. It counts for detours, but not for the
     * order: in a closed tour every stop can wait for the way back, and the robot wanders in open
     * halls. */
    int end_target;
    float first_bonus_m[TSP_MAX_STOPS]; /* subtracted from the cost of a tour that begins there */
    float prize_m[TSP_MAX_STOPS];       /* the target is left out if it costs more than this */
};

/* Returns the nearest-neighbour tour of targets 0 to count - 1. Its cost is not set. */
struct tour tsp_nearest_neighbour(const struct tsp_problem *problem, size_t count);
/* Improves a non-empty tour by a few passes of local search, and sets its cost. */
void tsp_improve(const struct tsp_problem *problem, struct tour *tour);
/* Leaves out the stops whose detour is longer than their prize. The tour may become empty. */
void tsp_drop_stops(const struct tsp_problem *problem, struct tour *tour);
