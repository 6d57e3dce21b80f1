/* Ties a node to the earlier ones that saw the same walls: its neighbours, and the far ends of
 * loops. */
#pragma once
#include "mapper_d/backend/pose_graph.h"

/* Zeroed, it is ready; release it with linker_free. */
struct linker {
    struct surface surface; /* of the node that is being matched against */
    struct surface own;     /* of the node that seeks a loop */
    struct edge claim;      /* a loop that would move the map, and waits for a second witness */
    bool has_claim;
};

struct linking {
    bool closed_loop;
    /* Set if earlier nodes hold all that this one saw: the nearest of them. */
    bool redundant;
    size_t twin;
    struct matrix twin_covariance;
};

void linker_free(struct linker *linker);
/* Adds edges to `node`, which has its facets. */
struct linking linker_link(struct linker *linker, struct graph *graph, size_t node);
