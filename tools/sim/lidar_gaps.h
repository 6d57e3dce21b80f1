/* The beams without a reading of a real LDS-02, as a two-state Markov chain (Gilbert, "Capacity of
 * a Burst-Noise Channel", 1960) over the sectors of a revolution. The parameters were measured on
 * recordings; see docs/simulator.md. */
#pragma once
#include "common/util/random.h"

#include <stdbool.h>

/* The recorded lidars take about this many samples in a revolution. */
enum { GAP_SECTORS = 200 };

struct lidar_gaps {
    struct random random;
    double draws[GAP_SECTORS]; /* a sector is lost if its draw is under its probability of loss */
    int sector;                /* of the previous beam */
    bool lost;                 /* that sector has no reading */
    double range_m;            /* that sector's true range */
    double mean_weight;        /* the running mean of how prone the sectors are to start a gap */
};

/* Draws the first state from `seed`. There is nothing to free. */
void lidar_gaps_init(struct lidar_gaps *gaps, int64_t seed);
/* Returns whether the next beam of the revolution has no reading. `range_m` is its finite true
 * range, and `fraction` is the fraction of the beams to lose on average. */
bool lidar_gaps_is_lost(struct lidar_gaps *gaps, double fraction, double bearing_rad,
                        double range_m);
