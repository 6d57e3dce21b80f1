#include "common/util/random.h"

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
    return low + (high - low) * (double)(random_bits(random) >> 11) * 0x1p-53;
}

size_t random_below(struct random *random, size_t count)
{
    return (size_t)(random_bits(random) % count);
}

double random_normal(struct random *random)
{
    double radius = sqrt(-2 * log(1 - random_between(random, 0, 1)));
    return radius * cos(random_between(random, 0, 2 * M_PI));
}
