/* Orders the roadmap's targets into a short open tour. This is a generalised travelling salesman
 * problem (TSP): the tour enters each target at its nearest node, so a frontier that is visible on
 * the path to another one costs nothing. A nearest-neighbour tour is improved by 2-opt (Croes 1958)
 * and Or-opt (Or 1976) moves. */
#pragma once
#include "planner_d/search/roadmap.h"

/* The path to the first stop counts more: it will certainly be driven, and the rest may change. */
#define TSP_FIRST_STOP_WEIGHT 1.2
enum { TSP_MAX_STOPS = ROADMAP_MAX_TARGETS };

struct tour {
    uint8_t stops[TSP_MAX_STOPS]; /* the roadmap's targets, in visiting order */
    size_t count;
    double cost_m; /* the weighted length minus the bonuses */
};

/* A passage through unknown space that may connect two targets. */
struct assumed_passage {
    float probability, length_m;
};

/* The arrays are indexed by target. */
struct tsp_problem {
    const struct roadmap *roadmap; /* borrowed, and already solved */
    int start_node;
    /* Subtracted from the cost of a tour that begins, or ends, with the target. */
    float first_bonus_m[TSP_MAX_STOPS], last_bonus_m[TSP_MAX_STOPS];
    struct assumed_passage passages[TSP_MAX_STOPS][TSP_MAX_STOPS];
};

/* Returns the nearest-neighbour tour of targets 0 to count - 1. Its cost is not set. */
struct tour tsp_nearest_neighbour(const struct tsp_problem *problem, size_t count);
/* Improves a non-empty tour by a few passes of local search, and sets its cost. */
void tsp_improve(const struct tsp_problem *problem, struct tour *tour);
