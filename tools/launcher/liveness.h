/* Which stages owe the bus a message, judged from the messages alone. One that sends `done` owes an
 * answer to each tick, and in real time a steady sign of life. One that knows nothing of the
 * handshake owes only its work: a path for a route, a route for an idle robot. */
#pragma once
#include "tools/lib/lockstep/pipeline.h"

struct debt {
    bool heard; /* since it was started */
    bool sends_done, sends_mission;
    bool owed;
    double silent_s; /* while owed; the supervisor adds to these two, and a message clears them */
    double asleep_s; /* the last part of that, in which its process was not busy */
};

void debts_take(struct debt debts[DAEMON_COUNT], const struct message *message, bool real_time);
