#include "planner_d/frontier/small_frontiers.h"

#define WIDEST_M 0.36
#define SAME_CHINK_M 0.4
/* The way to a chink is longer than the beam that found it, and the robot has driven on since. */
#define BEYOND_RANGE_M 2.0

static bool is_among(const struct points *places, struct point p)
{
    for (size_t i = 0; i < places->count; i++)
        if (distance(places->at[i], p) < SAME_CHINK_M)
            return true;
    return false;
}

static bool was_searched(const struct situation *situation, struct point p)
{
    double resolution_m = situation->costmap.map.resolution_m;
    struct box around = box_around(cell_at(p, resolution_m), (int)(SAME_CHINK_M / resolution_m));
    FOR_EACH_CELL (c, around)
        if (wavefront_has(&situation->wave, c))
            return true;
    return false;
}

void chinks_sift(struct situation *situation, struct patches *patches)
{
    double near_m = situation->settings->lidar.range_m + BEYOND_RANGE_M;
    struct points before = situation->chinks, now = {0};
    size_t kept = 0;
    for (size_t i = 0; i < patches->count; i++) {
        struct patch patch = patches->at[i];
        bool is_chink = patch.frontier_m <= WIDEST_M;
        if (is_chink && patch.middle.way_m > near_m && !is_among(&before, patch.place))
            continue;
        if (is_chink)
            LIST_ADD(&now, patch.place);
        patches->at[kept++] = patch;
    }
    patches->count = kept;
    for (size_t i = 0; i < before.count; i++)
        if (!was_searched(situation, before.at[i]))
            LIST_ADD(&now, before.at[i]);
    free(before.at);
    situation->chinks = now;
}
