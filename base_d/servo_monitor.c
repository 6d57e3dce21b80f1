#include "base_d/servo_monitor.h"

#include "base_d/opencr.h"

/* A flat battery recovers by about this much when the servos no longer draw current. */
#define RECOVERY_V 0.2
enum { MAX_ATTEMPTS = 8 }; /* one follows each reading, so these take under a second */

static enum servo_state next_state(struct servo_monitor *monitor,
                                   const struct wheels_message *wheels, bool slow)
{
    if (!wheels->torque_off && monitor->state == SERVOS_OFF)
        return SERVOS_UNCONFIRMED;
    if (!wheels->torque_off) {
        monitor->attempts = 0;
        return SERVOS_ON;
    }
    if (monitor->state == SERVOS_OVERLOADED)
        return SERVOS_OVERLOADED;
    if (!slow)
        return monitor->attempts++ < MAX_ATTEMPTS ? SERVOS_OFF : SERVOS_OVERLOADED;
    monitor->attempts = 0;
    if (monitor->state == SERVOS_FLAT_BATTERY) /* the power returns a moment after the voltage */
        return SERVOS_FLAT_BATTERY;
    return wheels->battery_v < OPENCR_CUT_OFF_V + RECOVERY_V ? SERVOS_FLAT_BATTERY
                                                             : SERVOS_UNPLUGGED;
}

bool servo_monitor_update(struct servo_monitor *monitor, const struct wheels_message *wheels,
                          bool slow, int64_t now_ns, const struct publisher *out,
                          struct error *fault)
{
    enum servo_state before = monitor->state;
    monitor->state = next_state(monitor, wheels, slow);
    if (monitor->state == before)
        return false;
    switch (monitor->state) {
    case SERVOS_FLAT_BATTERY:
        error_set(
            fault,
            "the battery is flat (%.2f V), and the OpenCR has cut the wheels' power; charge it",
            wheels->battery_v);
        publish_warning(out, now_ns, "battery_flat", "%s", fault->text);
        return true;
    case SERVOS_UNPLUGGED:
        error_set(
            fault,
            "a wheel servo does not answer, although the battery has %.2f V; check the cables "
            "of both servos",
            wheels->battery_v);
        publish_warning(out, now_ns, "servo_unplugged", "%s", fault->text);
        return true;
    case SERVOS_OVERLOADED:
        error_set(fault, "a wheel servo has shut down, as it does after an overload; free the "
                         "wheels, then switch the robot off and on");
        publish_warning(out, now_ns, "servo_overload", "%s", fault->text);
        return true;
    default:
        return false;
    }
}
