/* The boundariness map of Deng et al. (arXiv:2011.05323). Boundariness, from 0 to 1, says how
 * likely a cell is to lie on the frontier between free and unknown space. */
#pragma once
#include "common/map/map.h"

/* The boundariness of a cell that has at least one free neighbour; for other cells it is 0. `own`
 * is the cell's log-odds, and `neighbours_mean` is the mean of its eight neighbours'. `weight` is
 * the weight of the cell's own term, and `sigma` is the width of the Gaussian, in log-odds. */
double boundariness(double own, double neighbours_mean, double weight, double sigma);

/* Lookup tables of the formula's two terms, scaled to 0..255: for each byte of log-odds, and for
 * each sum of eight such bytes. */
struct boundariness_table {
    float own[256], around[8 * 256];
};

/* Fills the tables for these parameters. They own no memory. */
void boundariness_table_init(struct boundariness_table *table, double weight, double sigma);
/* Recomputes the cells of `part`, which must not include the outermost cells of the map. Returns
 * true if any changed. */
bool boundariness_update(const struct boundariness_table *table, struct map *map, struct box part);
