/* The computer's clocks. Only main loops may read them; a daemon's core gets its time from
 * messages, so that a replay gives the same results. */
#pragma once
#include "common/util/stamp.h"

#include <time.h>

/* Reads a POSIX clock, in nanoseconds. */
static inline int64_t clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

/* Reads the monotonic clock. Use it instead of the wall clock, which jumps when a Raspberry Pi
 * first contacts a time server. */
static inline int64_t monotonic_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

/* Returns the milliseconds until a monotonic deadline, or 0 if it has passed. The result is rounded
 * up, so that a wait of this length never ends early. */
static inline int ms_until(int64_t deadline_ns)
{
    const int64_t ns_per_ms = 1000000;
    int64_t left_ns = deadline_ns - monotonic_ns();
    return left_ns > 0 ? (int)((left_ns + ns_per_ms - 1) / ns_per_ms) : 0;
}
