#include "mapper_d/grid/boundariness.h"

static double gaussian(double log_odds, double sigma)
{
    return exp(-square(log_odds / sigma) / 2);
}

double boundariness(double own, double neighbours_mean, double weight, double sigma)
{
    return weight * gaussian(own, sigma) + (1 - weight) * gaussian(neighbours_mean, sigma);
}

void boundariness_table_init(struct boundariness_table *table, double weight, double sigma)
{
    /* Infinite log-odds make the other term zero. The offset of 128 makes signed bytes indices. */
    for (int i = 0; i < 256; i++)
        table->own[i] =
            (float)(255 * boundariness((i - 128) * LOG_ODDS_STEP, INFINITY, weight, sigma));
    for (int i = 0; i < 8 * 256; i++)
        table->around[i] =
            (float)(255 * boundariness(INFINITY, (i / 8.0 - 128) * LOG_ODDS_STEP, weight, sigma));
}

static uint8_t of_cell(const struct boundariness_table *table, const int8_t *cell, size_t width)
{
    const int8_t *below = cell - width, *above = cell + width;
    /* The bitwise OR is negative exactly if some neighbour is negative, that is, free. */
    int signs =
        below[-1] | below[0] | below[1] | cell[-1] | cell[1] | above[-1] | above[0] | above[1];
    if (signs >= 0)
        return 0;
    int sum =
        below[-1] + below[0] + below[1] + cell[-1] + cell[1] + above[-1] + above[0] + above[1];
    return (uint8_t)(table->own[*cell + 128] + table->around[sum + 8 * 128] + 0.5F);
}

bool boundariness_update(const struct boundariness_table *table, struct map *map, struct box part)
{
    bool changed = false;
    size_t width = box_width(map->box);
    for (struct cell c = {part.x0, part.y0}; c.y < part.y1; c.y++) {
        size_t first = box_index(map->box, c);
        for (size_t i = first; i < first + box_width(part); i++) {
            uint8_t value = of_cell(table, map->log_odds + i, width);
            changed |= value != map->boundariness[i];
            map->boundariness[i] = value;
        }
    }
    return changed;
}
