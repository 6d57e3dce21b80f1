/* Seeded random numbers (SplitMix64), the same on every platform. */
#pragma once
#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

/* Each purpose has a stream of its own, so that a draw for one never shifts another. */
struct random random_seeded(int64_t seed, const char *purpose);
uint64_t random_bits(struct random *random);
double random_between(struct random *random, double low, double high);
size_t random_below(struct random *random, size_t count);
double random_normal(struct random *random);
