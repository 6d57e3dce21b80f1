/* Time stamps and durations. Both are integer nanoseconds on the run's clock, which is simulated in
 * a simulation. */
#pragma once
#include <math.h>
#include <stdint.h>

#define NS_PER_S INT64_C(1000000000)

/* Converts nanoseconds to seconds. */
static inline double seconds(int64_t span_ns)
{
    return (double)span_ns / 1e9;
}

/* Converts seconds to the nearest number of nanoseconds. */
static inline int64_t nanoseconds(double span_s)
{
    return llround(span_s * 1e9);
}
