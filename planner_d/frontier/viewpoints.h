/* The nearest patches of the frontier, and the way from anywhere to a view of each. */
#pragma once
#include "planner_d/frontier/segments.h"
#include "planner_d/search/tsp.h"

/* A patch's number is also its lane in the lattice. */
struct survey {
    struct frontier frontier;
    struct patches patches;
    struct lattice lattice;
    bool has_ways; /* false if the patches are too far away; then there is no lattice */
    bool close_up[TOUR_MAX_STOPS]; /* no node is known to see it, so drive right up to it */
};

/* Fills a zeroed survey. It has no patches only if none can be reached. */
void survey_take(struct situation *situation, struct survey *survey);
void survey_free(struct survey *survey);
/* From now on the robot drives right up to this patch's cells. */
void survey_doubt(struct situation *situation, const struct survey *survey, size_t lane);
