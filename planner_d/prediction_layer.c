#include "planner_d/prediction_layer.h"

#define BLOCK_M 0.2
#define MIN_PERCENT 10 /* a block with a lower chance is left out */

static struct cell block_of(struct cell c, int side_cells)
{
    return cell_at((struct point){c.x, c.y}, side_cells);
}

void prediction_layer_publish(const struct floor_prediction *prediction, double resolution_m,
                              int64_t stamp_ns, const struct publisher *out)
{
    int side_cells = (int)max_d(round(BLOCK_M / resolution_m), 1);
    const struct predicted_cell *cells = prediction->cells.at;
    struct box box = {0};
    for (size_t i = 0; i < prediction->cells.count; i++)
        box = box_union(box, box_around(block_of(cells[i].cell, side_cells), 0));
    float *sums = xcalloc(box_cells(box), sizeof *sums);
    for (size_t i = 0; i < prediction->cells.count; i++)
        sums[box_index(box, block_of(cells[i].cell, side_cells))] += cells[i].chance;
    struct LIST_OF(int64_t) x = {0}, y = {0}, chances = {0};
    FOR_EACH_CELL (block, box) {
        int64_t percent = lround(100.0 * sums[box_index(box, block)] / square(side_cells));
        if (percent < MIN_PERCENT || x.count == MESSAGE_MAX_ITEMS)
            continue;
        LIST_ADD(&x, block.x);
        LIST_ADD(&y, block.y);
        LIST_ADD(&chances, percent);
    }
    struct prediction_message message = {
        side_cells * resolution_m, {x.at, x.count}, {y.at, y.count}, {chances.at, chances.count}};
    publish(out, &(struct message){TOPIC_PREDICTION, stamp_ns, .prediction = message});
    free(sums);
    free(x.at);
    free(y.at);
    free(chances.at);
}
