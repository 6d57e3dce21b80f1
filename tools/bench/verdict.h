/* Judges a run against the ground truth: whether it passed, and whether its warnings name the cause
 * if it did not. The help texts and docs/simulator.md repeat the limits. */
#pragma once
#include "tools/bench/run_record.h"
#include "tools/lib/results/run_state.h"
#include "tools/sim/simulation.h"

/* Fills in the record's hazards, touches and warnings after the simulation has been scored. */
void verdict_record(struct run_record *record, const struct run_state *run_state,
                    const struct simulation *simulation);
/* The rule of `bench soak`: complete, covered, at most 2 % wrong, home, and no touch of anything
 * that the lidar can see. */
bool verdict_succeeds(const struct run_record *run);
/* The rule of `bench worlds`. It also limits the touches of invisible things, and allows a clean
 * world only 1 % of wrong cells. */
bool verdict_passes(const struct run_record *run);
/* Returns whether the map is under 99 % coverage or over 2 % wrong, or was never scored. */
bool verdict_map_failed(const struct run_record *run);
/* Returns whether each way in which the map failed has a warning that names a fitting cause. */
bool verdict_is_explained(const struct run_record *run);
/* Returns how far the run is from success, for ranking. Each limit adds 1 where it is just met. */
double verdict_badness(const struct run_record *run);
