#include "tools/sim/lidar_gaps.h"

#include "common/geometry/grid.h"

/* The probability that a gap goes on into the next sector. */
#define CONTINUE_PROBABILITY 0.38
/* The probability that a sector keeps its draw, so that its gap comes back in the next scan. */
#define REPEAT_PROBABILITY 0.4
/* A jump in range of this fraction is a depth edge, where a gap is EDGE_WEIGHT times as likely. */
#define EDGE_FRACTION 0.15
#define EDGE_WEIGHT 5.0
/* A gap is twice as likely at this range as next to the lidar. */
#define DOUBLING_RANGE_M 3.0
/* The mean weight is taken over about five revolutions. */
#define MEAN_GAIN (1.0 / (5 * GAP_SECTORS))
#define TYPICAL_WEIGHT 2.0

void lidar_gaps_init(struct lidar_gaps *gaps, int64_t seed)
{
    *gaps = (struct lidar_gaps){random_seeded(seed, "gaps"), .sector = -1,
                                .mean_weight = TYPICAL_WEIGHT};
    for (int i = 0; i < GAP_SECTORS; i++)
        gaps->draws[i] = random_between(&gaps->random, 0, 1);
}

bool lidar_gaps_is_lost(struct lidar_gaps *gaps, double fraction, double bearing_rad,
                        double range_m)
{
    int sector = floor_to_int((wrap_angle(bearing_rad) / (2 * PI) + 1) * GAP_SECTORS) % GAP_SECTORS;
    if (sector == gaps->sector)
        return gaps->lost;
    bool at_edge = fabs(range_m - gaps->range_m) > EDGE_FRACTION * range_m;
    double weight = (at_edge ? EDGE_WEIGHT : 1) * (1 + range_m / DOUBLING_RANGE_M);
    gaps->mean_weight += MEAN_GAIN * (weight - gaps->mean_weight);
    /* With this probability of starting a gap, the chain spends `fraction` of its steps in one. */
    double start_probability = fraction * (1 - CONTINUE_PROBABILITY) / (1 - fraction);
    if (random_between(&gaps->random, 0, 1) >= REPEAT_PROBABILITY)
        gaps->draws[sector] = random_between(&gaps->random, 0, 1);
    gaps->lost =
        gaps->draws[sector] <
        (gaps->lost ? CONTINUE_PROBABILITY : start_probability * weight / gaps->mean_weight);
    gaps->sector = sector;
    gaps->range_m = range_m;
    return gaps->lost;
}
