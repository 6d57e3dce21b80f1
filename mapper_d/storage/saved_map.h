/* A map from before this process, as the launcher hands it over in `state` messages: that of an
 * earlier run (--map), or mapper_d's own after a restart. */
#pragma once
#include "common/map/state_store.h"
#include "mapper_d/slam_state.h"

/* Zeroed, it is empty. Release it with saved_map_free. To take a part over, copy the member and
 * zero it. */
struct saved_map {
    /* The whole map, at mapper.resolution_m, in which the robot has to be found. It is empty after
     * a restart at which the robot knew its pose; `map` and `pose` are then restored as well. */
    struct map grid;
    /* The part of the map that no keyframe draws, for map_builder.restored. Without a graph it
     * equals `grid`. Otherwise it is empty, unless the first run began with a plain map. */
    struct map base;
    struct pose_graph graph;    /* has no node for a plain map; the last node has no surfels */
    struct poses drawn_poses;   /* of the nodes, as the map was drawn with them */
    struct keyframes keyframes; /* their scan numbers are negative: no trajectory holds them */
    struct mirrors mirrors;
    struct contact_layer contacts; /* only `anchors` is set */

    struct state_store received; /* while the messages arrive */
};

/* Takes a restored `state` message, and returns true if it completed the map. A graph that is
 * malformed is left out, with a warning through `out`. */
bool saved_map_receive(struct saved_map *saved, const struct message *message,
                       const struct publisher *out);
/* Frees what the map owns, and leaves it empty. */
void saved_map_free(struct saved_map *saved);
