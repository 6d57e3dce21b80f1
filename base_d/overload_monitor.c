#include "base_d/overload_monitor.h"

#define SAME_DELAY_S 1.0 /* one delay makes several inputs late */
#define WINDOW_S 30.0

/* The time since the delay that was `back` places before the next one. */
static double since_s(const struct overload_monitor *monitor, int64_t back, int64_t now_ns)
{
    if (monitor->count < back)
        return INFINITY;
    return seconds(now_ns - monitor->delays_ns[(monitor->count - back) % OVERLOAD_DELAYS]);
}

void overload_monitor_add_delay(struct overload_monitor *monitor, const char *what, int64_t now_ns,
                                const struct publisher *out)
{
    if (since_s(monitor, 1, now_ns) < SAME_DELAY_S)
        return;
    monitor->delays_ns[monitor->count++ % OVERLOAD_DELAYS] = now_ns;
    if (since_s(monitor, OVERLOAD_DELAYS, now_ns) > WINDOW_S ||
        monitor->count < 2 * monitor->warned_count)
        return;
    monitor->warned_count = monitor->count;
    publish_warning(out, now_ns, "overloaded",
                    "the computer is overloaded: the robot has had to wait at least %lld times, "
                    "most recently for %s; stop other programs, and check the cooling and the "
                    "power supply",
                    (long long)monitor->count, what);
}
