/* Scores the robot's map against the ground truth: coverage of the reachable area, and the fraction
 * of wrong cells. Coverage is updated incrementally, one map tile at a time. */
#pragma once
#include "common/map/map.h"
#include "tools/sim/world.h"

/* The weight of a map cell is the number of reachable floor cells whose centres lie in it. */
struct metrics {
    struct map map;              /* a copy of the robot's map */
    struct floor_plan reachable; /* only the reachable floor is free */
    double resolution_m;         /* the map resolution that the weights were computed for */
    struct box box;              /* the map cells that have weights, in whole tiles */
    uint32_t *weights;           /* for each cell of the box */
    uint32_t *known;             /* for each tile of the box, the total weight of its known cells */
    int64_t known_weight, total_weight;
    struct pose frame; /* of the world, in the map frame; zero unless a map was loaded */
    struct point start;
    uint64_t barriers; /* a bit for each obstacle that bounds the reachable floor */
};

/* Finds the area that is reachable from `start`, in the map frame, with the permanent obstacles as
 * barriers. Release with metrics_free. */
void metrics_init(struct metrics *metrics, const struct world *world, struct point start);
/* Frees what the struct holds, but not the struct itself. */
void metrics_free(struct metrics *metrics);
/* Finds the reachable area again with these obstacles as barriers, and updates the coverage. */
void metrics_set_barriers(struct metrics *metrics, const struct world *world, uint64_t barriers);
/* Sets the pose of the world's frame in the map frame, and updates the coverage. */
void metrics_set_frame(struct metrics *metrics, struct pose frame);
/* Applies a `map` message and updates the coverage. */
void metrics_on_map(struct metrics *metrics, const struct message *message);
/* Returns the fraction of the reachable floor that is known in the map, from 0 to 1. */
double metrics_coverage(const struct metrics *metrics);
/* Returns the area of the reachable floor within `radius_m` of `centre` that the map lacks. */
double metrics_missed_m2(const struct metrics *metrics, struct point centre, double radius_m);
/* Returns the coverage, the fraction of known cells that are wrong, and the reachable area in
 * square metres. It visits every cell of the map. */
struct score_message metrics_score(const struct metrics *metrics, const struct world *world);
