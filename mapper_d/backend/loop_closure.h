/* Loop closure. It matches a finished submap against earlier ones that saw the same walls, and adds
 * the matches to the pose graph as edges (constraints). Submaps whose relative pose is well known
 * are matched by ICP. The others need a correlative search, and checks against false matches. */
#pragma once
#include "mapper_d/backend/pose_graph.h"

/* A zeroed struct is ready for use. Release it with loop_closure_free. */
struct loop_closure {
    struct surfel_map target;       /* working memory: the surfels around the earlier node */
    struct surfel_map source;       /* working memory: the surfels around the new node */
    struct graph_edge pending_loop; /* would move the map, so it waits for a second match */
    bool has_pending_loop;
    /* The walls of a loaded grid that has no graph, in the map frame. A match with them becomes an
     * edge from the first node, which is fixed in that frame. */
    struct surfels grid_walls;
};

struct loop_closure_result {
    bool closed_loop;      /* a confirmed loop was added, so the whole graph must be optimized */
    bool after_open_slip;  /* a slip edge still lies between the first node and the new one */
    bool redundant;        /* earlier nodes already hold what the new node saw */
    size_t duplicate_node; /* if redundant, the earlier node that can replace it */
    struct mat3 duplicate_covariance; /* of the new node's pose, relative to that node */
};

/* Frees what `loop_closure` owns, but not the struct itself. */
void loop_closure_free(struct loop_closure *loop_closure);
/* Adds edges from earlier nodes to `node`, whose surfels must have been set. It moves no node. */
struct loop_closure_result loop_closure_add_constraints(struct loop_closure *loop_closure,
                                                        struct pose_graph *graph, size_t node);
/* Adds edges to `node` from the first `known_count` nodes, which belong to another session. The
 * node must already stand within a few decimetres of its place among them. */
void loop_closure_tie(struct loop_closure *loop_closure, struct pose_graph *graph, size_t node,
                      size_t known_count);
