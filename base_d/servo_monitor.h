/* Finds out why the wheel servos have no torque. The firmware reports only that it is off, so the
 * cause follows from the battery voltage, from how fast the board replies, and from whether the
 * torque can be switched on again. A bump, a rug or a stalled turn leaves the torque on. */
#pragma once
#include "common/messages/stage.h"

enum servo_state {
    SERVOS_ON,
    SERVOS_OFF,         /* the caller must try to switch the torque on */
    SERVOS_UNCONFIRMED, /* the torque reads as on, but that may only be the value just written */
    SERVOS_FLAT_BATTERY,
    SERVOS_UNPLUGGED,
    SERVOS_OVERLOADED, /* a servo has shut down, and only a power cycle restarts it */
};

/* Zero-initialise it. */
struct servo_monitor {
    enum servo_state state;
    int attempts; /* to switch the torque on, since it was last on */
};

/* Updates `state` from a reading. `slow` says that the board's reply was late, as it is while the
 * firmware waits for a servo that does not answer. Returns true if it has found a new fault, which
 * it then publishes as a warning and describes in `fault`. */
bool servo_monitor_update(struct servo_monitor *monitor, const struct wheels_message *wheels,
                          bool slow, int64_t now_ns, const struct publisher *out,
                          struct error *fault);
