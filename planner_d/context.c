#include "planner_d/context.h"

enum { MAX_STRIKES = 3 };

void situation_follow_map(struct situation *situation)
{
    struct box box = situation->costmap.map.box;
    if (box_equal(box, situation->strikes_box))
        return;
    situation->strikes = layer_resize(situation->strikes, 1, situation->strikes_box, box);
    situation->strikes_box = box;
}

void situation_free(struct situation *situation)
{
    costmap_free(&situation->costmap);
    wavefront_free(&situation->wave);
    free(situation->strikes);
    free(situation->chinks.at);
}

void situation_strike(struct situation *situation, struct cell c)
{
    if (!situation_gave_up(situation, c))
        situation->strikes[box_index(situation->strikes_box, c)]++;
}

void situation_give_up(struct situation *situation, struct cell c)
{
    while (!situation_gave_up(situation, c))
        situation_strike(situation, c);
}

int situation_strikes(const struct situation *situation, struct cell c)
{
    return box_has(situation->strikes_box, c)
               ? situation->strikes[box_index(situation->strikes_box, c)]
               : MAX_STRIKES;
}

bool situation_gave_up(const struct situation *situation, struct cell c)
{
    return situation_strikes(situation, c) >= MAX_STRIKES;
}
