/* The shutdown sequence of a real-time run. When the mission is over, it waits for the robot to
 * stop, then for the mapper to answer `finish` with its last corrections, and then for the
 * simulator's score if there is a simulator. */
#pragma once
#include "common/messages/stage.h"

enum shutdown_step {
    SHUTDOWN_NOT_STARTED,
    SHUTDOWN_BRAKING,
    SHUTDOWN_MAPPER,
    SHUTDOWN_SCORE,
    SHUTDOWN_COMPLETE
};

/* Set `awaits_score` and zero the rest. */
struct shutdown {
    bool awaits_score;
    enum shutdown_step step;
    bool requested;           /* the mission is done, or a `stop` command was seen */
    bool mapper_lists_inputs; /* its `done` messages can acknowledge `finish` */
    bool at_rest, mapper_finished, scored;
    bool mapper_lost; /* it ended during the shutdown, so it cannot answer */
    int64_t stamp_ns; /* of the latest odometry */
    int64_t since_ns; /* start of the current step, on the monotonic clock */
};

/* Notes whether the message starts the shutdown or completes one of its steps. */
void shutdown_on_message(struct shutdown *shutdown, const struct message *message);
/* Moves past the completed steps, and returns true after the last. Every step has a timeout.
 * `now_ns` is on the monotonic clock. */
bool shutdown_advance(struct shutdown *shutdown, int64_t now_ns, const struct publisher *out);
