/* Seeded pseudo-random numbers that are the same on every platform. The generator is SplitMix64
 * (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators", OOPSLA 2014). */
#pragma once
#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

/* Returns a generator. Each `purpose` string gives an independent stream for the same seed, so
 * extra draws in one part of the program do not change the numbers in another. */
struct random random_seeded(int64_t seed, const char *purpose);
/* Draws 64 uniformly distributed bits. */
uint64_t random_bits(struct random *random);
/* Draws uniformly between `low` and `high`. */
double random_between(struct random *random, double low, double high);
/* Draws an integer from 0 to count - 1. `count` must be positive. */
size_t random_below(struct random *random, size_t count);
/* Draws from the standard normal distribution, by the Box-Muller transform. */
double random_normal(struct random *random);
