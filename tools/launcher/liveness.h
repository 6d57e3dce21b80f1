/* Tracks, from the bus traffic alone, which stages are expected to send a message. The supervisor's
 * watchdog uses this. A stage that sends `done` must answer each tick, and in real time it must
 * send messages continuously. A stage without the lockstep handshake only has to produce its
 * output: a path for each route, or a route when the robot is idle. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"

struct liveness {
    bool seen;                      /* it has sent a message since it was started */
    bool sends_done, sends_mission; /* it is known to publish these topics */
    bool reply_pending;             /* a message from it is expected */
    double silent_s; /* how long it has been expected; the supervisor adds, a message resets */
    double idle_s;   /* the latest part of silent_s in which the process was not busy */
};

/* Marks the message's sender as alive, and the stage that must react to it as pending. */
void liveness_on_message(struct liveness stages[DAEMON_COUNT], const struct message *message,
                         bool real_time);
