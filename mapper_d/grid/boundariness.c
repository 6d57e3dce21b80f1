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

/* Updates `count` cells of one row, at most TILE_EDGE. Returns whether any has changed. */
static inline bool update_cells(const struct boundariness_table *table, const int8_t *cells,
                                size_t width, uint8_t *restrict values, int count)
{
    const int8_t *below = cells - width, *above = cells + width;
    int16_t sums[TILE_EDGE];
    int8_t signs[TILE_EDGE];
    /* This loop is separate from the look-ups, so that the compiler vectorises it. */
    for (ptrdiff_t x = 0; x < count; x++) {
        sums[x] = (int16_t)(below[x - 1] + below[x] + below[x + 1] + cells[x - 1] + cells[x + 1] +
                            above[x - 1] + above[x] + above[x + 1]);
        /* The bitwise OR is negative exactly if some neighbour is negative, that is, free. */
        signs[x] = (int8_t)(below[x - 1] | below[x] | below[x + 1] | cells[x - 1] | cells[x + 1] |
                            above[x - 1] | above[x] | above[x + 1]);
    }
    bool changed = false;
    for (int x = 0; x < count; x++) {
        float sum = table->own[cells[x] + 128] + table->around[sums[x] + 8 * 128];
        uint8_t value = (uint8_t)((int)(sum + 0.5F) * (signs[x] < 0));
        changed |= value != values[x];
        values[x] = value;
    }
    return changed;
}

bool boundariness_update(const struct boundariness_table *table, struct map *map, struct box part)
{
    bool changed = false;
    size_t width = box_width(map->box);
    for (struct cell c = {part.x0, part.y0}; c.y < part.y1; c.y++) {
        size_t i = box_index(map->box, c), end = i + box_width(part);
        for (; i + TILE_EDGE <= end; i += TILE_EDGE)
            changed |=
                update_cells(table, map->log_odds + i, width, map->boundariness + i, TILE_EDGE);
        for (; i < end; i++)
            changed |= update_cells(table, map->log_odds + i, width, map->boundariness + i, 1);
    }
    return changed;
}
