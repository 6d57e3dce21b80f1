/* The order in which to visit the lattice's sets. A tour enters each set at its nearest node, so a
 * frontier that can be seen from the way to another costs nothing. */
#pragma once
#include "planner_d/search/roadmap.h"

/* The first leg is sure to be driven; the later ones may well change. */
#define FIRST_WEIGHT 1.2
enum { TOUR_MAX_STOPS = LATTICE_LANES };

struct tour {
    uint8_t lanes[TOUR_MAX_STOPS];
    size_t count;
    double cost_m;
};

struct errand {
    const struct lattice *lattice;
    int start;
    float first_bonus_m[TOUR_MAX_STOPS], last_bonus_m[TOUR_MAX_STOPS];
    /* The chance that the unknown joins two stops, and the way through it if so. */
    struct bridge {
        float chance, way_m;
    } bridges[TOUR_MAX_STOPS][TOUR_MAX_STOPS];
};

/* Always on to the nearest of the lanes below `count`. */
struct tour tour_greedy(const struct errand *errand, size_t count);
/* Moves and reverses stretches while that helps, and sets the cost. */
void tour_improve(const struct errand *errand, struct tour *tour);
