/* The machine's clocks, for main loops only: a core gets its time from messages. */
#pragma once
#include "common/util/stamp.h"

#include <time.h>

static inline int64_t clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

/* Never the wall clock, which jumps when a Pi finds a time server. */
static inline int64_t monotonic_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

/* Rounded up, so that a wait of this length never ends early. */
static inline int ms_until(int64_t deadline_ns)
{
    int64_t left_ns = deadline_ns - monotonic_ns();
    return left_ns > 0 ? (int)((left_ns + 999999) / 1000000) : 0;
}
