/* SLAM, together with everything that is anchored to the nodes of its graph. */
#pragma once
#include "mapper_d/grid/contact_layer.h"
#include "mapper_d/slam_history.h"

/* Zero it and call map_builder_init. Release it with slam_state_free. */
struct slam_state {
    struct slam slam; /* has no node before the first scan, or without localization */
    struct slam_history history;
    struct trajectory trajectory;
    struct map_builder builder;
    struct contact_layer contacts;
};

/* Frees what `state` owns, but not the struct itself. */
void slam_state_free(struct slam_state *state);
/* Tells everything that refers to graph nodes about a change in the graph. */
void slam_state_apply(struct slam_state *state, struct slam_update update);
/* The robot's pose in the active map. */
struct pose slam_state_robot(const struct slam_state *state);
