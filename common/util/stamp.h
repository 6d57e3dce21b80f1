/* Stamps are whole nanoseconds on the run's own clock. */
#pragma once
#include <math.h>
#include <stdint.h>

#define NS_PER_S INT64_C(1000000000)

static inline double seconds(int64_t span_ns)
{
    return (double)span_ns / 1e9;
}

static inline int64_t nanoseconds(double span_s)
{
    return llround(span_s * 1e9);
}
