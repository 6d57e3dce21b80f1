#include "common/util/random.h"

#include <assert.h>
#include <math.h>

struct random random_seeded(int64_t seed, const char *purpose)
{
    struct random random = {(uint64_t)seed};
    for (; *purpose; purpose++)
        random.state = random_bits(&random) ^ (unsigned char)*purpose;
    return random;
}

uint64_t random_bits(struct random *random)
{
    uint64_t z = random->state += 0x9E3779B97F4A7C15U;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31);
}

double random_between(struct random *random, double low, double high)
{
    double top_53_bits = (double)(random_bits(random) >> 11); /* as many as a double can hold */
    return low + (high - low) * top_53_bits * 0x1p-53;
}

size_t random_below(struct random *random, size_t count)
{
    assert(count > 0);
    return (size_t)(random_bits(random) % count);
}

double random_normal(struct random *random)
{
    double radius = sqrt(-2 * log(1 - random_between(random, 0, 1)));
    return radius * cos(random_between(random, 0, 2 * M_PI));
}
