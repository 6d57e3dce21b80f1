/* Where the robot is and was: the tracker's legs, joined in a pose graph that closes loops. */
#pragma once
#include "mapper_d/backend/loop_closure.h"
#include "mapper_d/frontend/local_slam.h"

/* A pose that moves with its node. */
struct anchored {
    size_t node;
    struct pose local;
};

/* What a scan did to the graph. */
struct slam_news {
    bool leg_ended;
    /* The leg's node was dropped, and its number is used again: what hung on it moves here. */
    bool dropped;
    struct anchored heir;
};

/* Start it with slam_init, and release it with slam_free. */
struct slam {
    struct tracker tracker;
    struct graph graph; /* the first node never moves; the last is the present leg's */
    struct linker linker;
    int steps_due;        /* of the whole graph, one a scan */
    size_t first_trusted; /* among the edges, while a loop is being closed */
    double credit;        /* in nodes that may be relaxed */
};

void slam_init(struct slam *slam, struct pose start);
void slam_free(struct slam *slam);
/* The outline is in the robot's frame. `stride` is NULL without odometry. */
struct slam_news slam_add_scan(struct slam *slam, const struct facets *outline,
                               const struct stride *stride);
/* Ends the leg and does all the work that was put off. */
struct slam_news slam_finish(struct slam *slam);
struct anchored slam_robot(const struct slam *slam);
