/* Tracks a path: aims a little way along it, edges round what is close, turns to look. */
#pragma once
#include "base_d/collision_monitor.h"

enum follow_state { FOLLOW_IDLE, FOLLOW_DRIVING, FOLLOW_ARRIVED, FOLLOW_BLOCKED };

/* Zeroed but for `settings`, it is idle; release it with free(follower.path.at). */
struct follower {
    const struct settings *settings;
    struct poses path; /* in the map */
    enum follow_state state;
    size_t segment;        /* the robot is between this view-point and the next */
    size_t stop;           /* the next view-point to stand still at */
    bool looking;          /* has reached `stop` and turns to its heading */
    double best_left_m;    /* the least way to `stop` so far */
    double stalled_s;      /* since that last shrank */
    struct point obstacle; /* when blocked */
};

/* Call after filling in `path`. */
void follower_start(struct follower *follower);
/* `around` is in the robot's frame. */
struct velocity follower_step(struct follower *follower, struct pose robot,
                              const struct points *around, double step_s);
