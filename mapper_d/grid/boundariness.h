/* The paper's boundariness: how likely a cell is to lie between the known and the unknown. */
#pragma once
#include "common/map/map.h"

/* From a cell's log-odds and the mean of its neighbours', of which one at least is free. */
double boundariness(double own, double neighbours_mean, double weight, double sigma);

/* The two terms for every byte of log-odds and every sum of eight, in 1/255. */
struct boundariness_table {
    float own[256], around[8 * 256];
};

void boundariness_table_init(struct boundariness_table *table, double weight, double sigma);
/* Recomputes the cells of `part`, which stays off the map's rim. True if any changed. */
bool boundariness_update(const struct boundariness_table *table, struct map *map, struct box part);
