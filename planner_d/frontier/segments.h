/* The frontier in pieces, each small enough to be seen from one place. */
#pragma once
#include "planner_d/frontier/frontier.h"

struct patch {
    size_t first, end; /* its cells, in the frontier */
    struct frontier_cell middle;
    struct point place, target; /* of the middle, and just behind it */
    double frontier_m;          /* the length of the whole frontier that it is part of */
    double hidden_m;            /* a guess at how far the unknown floor goes on behind it */
    bool open;                  /* nothing is known to close it off */
};
struct patches LIST_OF(struct patch);

/* Reorders the frontier, and replaces `patches` with the nearest `most` that are worth a visit. */
void patches_find(struct situation *situation, struct frontier *frontier, size_t most,
                  struct patches *patches);
