/* Scores the robot's map against the true world. */
#pragma once
#include "common/map/map.h"
#include "tools/sim/world.h"

struct judge {
    struct map map;
    struct floor_plan reachable;
    double resolution_m; /* that the weights were made for */
    struct box box;      /* whole tiles of the robot's map */
    uint32_t *weights;   /* over the box: the reachable cells that lie in each cell of the map */
    uint32_t *known;     /* over the box's tiles: the weight that the map knows */
    int64_t known_weight, all_weight;
};

void judge_init(struct judge *judge, const struct world *world, struct point start);
void judge_free(struct judge *judge);
void judge_take_map(struct judge *judge, const struct message *message);
double judge_coverage(const struct judge *judge);
struct score_message judge_score(const struct judge *judge, const struct world *world);
