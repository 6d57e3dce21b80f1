/* Tells the user when the computer cannot keep up. Each delay makes the watchdog stop the robot for
 * a moment. One delay may be a restart or a loop closure, but many in a short time mean overload.
 * Input that is missing, not late, points to a device and does not count. */
#pragma once
#include "common/messages/stage.h"

enum { OVERLOAD_DELAYS = 5 }; /* this many delays close together give the warning */

/* Zero-initialise it. */
struct overload_monitor {
    int64_t delays_ns[OVERLOAD_DELAYS]; /* a ring buffer of the latest delays */
    int64_t count;                      /* of all delays */
    int64_t warned_count;               /* `count` at the last warning */
};

/* Records that `what` was late, such as "mapper_d". It publishes the warning `overloaded`, and
 * again each time that the number of delays has doubled. */
void overload_monitor_add_delay(struct overload_monitor *monitor, const char *what, int64_t now_ns,
                                const struct publisher *out);
