#include "tools/view/prediction.h"

#include "common/geometry/grid.h"

#define CHANCE_STEP 20.0 /* per cent */

struct block_run {
    int x, y, length;
    double chance;
};
struct block_runs LIST_OF(struct block_run);

static int compare_by_row(const void *first, const void *second)
{
    const struct block_run *a = first, *b = second;
    return a->y != b->y ? a->y - b->y : a->x - b->x;
}

static void add_block(struct block_runs *runs, struct block_run block)
{
    block.chance = CHANCE_STEP * round(clamp(block.chance, 0, 100) / CHANCE_STEP);
    struct block_run *last = runs->count ? &runs->at[runs->count - 1] : NULL;
    if (last && last->y == block.y && last->x + last->length == block.x &&
        last->chance == block.chance)
        last->length++;
    else if (block.chance > 0)
        LIST_ADD(runs, block);
}

/* Each block of the result is the mean of `scale` x `scale` blocks of the prediction. */
static void find_runs(const struct prediction_message *prediction, double scale,
                      struct block_runs *runs)
{
    size_t count = prediction->x.count;
    struct block_run *blocks = xcalloc(count + 1, sizeof *blocks);
    for (size_t i = 0; i < count; i++)
        blocks[i] = (struct block_run){(int)floor((double)prediction->x.at[i] / scale),
                                       (int)floor((double)prediction->y.at[i] / scale), 1,
                                       (double)prediction->chance.at[i] / square(scale)};
    qsort(blocks, count, sizeof *blocks, compare_by_row);
    runs->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + 1 < count && compare_by_row(&blocks[i], &blocks[i + 1]) == 0)
            blocks[i + 1].chance += blocks[i].chance;
        else
            add_block(runs, blocks[i]);
    }
    free(blocks);
}

void prediction_write(const struct prediction_message *prediction, FILE *out)
{
    struct block_runs runs = {0};
    double scale = 1;
    find_runs(prediction, scale, &runs);
    while (runs.count > PREDICTION_MAX_RUNS) {
        scale *= 2;
        find_runs(prediction, scale, &runs);
    }
    fprintf(out, "{\"block_m\":%.9g,\"runs\":[", scale * prediction->block_m);
    for (size_t i = 0; i < runs.count; i++)
        fprintf(out, "%s%d,%d,%d,%.0f", i ? "," : "", runs.at[i].x, runs.at[i].y, runs.at[i].length,
                runs.at[i].chance);
    fputs("]}", out);
    free(runs.at);
}
