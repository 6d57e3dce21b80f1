#include "planner_d/frontier/frontier.h"

#include "common/map/visibility.h"

/* Shorter ones are specks that no one would want to hear of. */
#define REPORTED_LENGTH_M 0.4
#define SPECK_M 0.14
#define STAND_OFF_M 0.3
enum { MAX_REPORTED = 256 };

enum { TIGHT_CELLS = 3 };
/* Among the strikes, so that a claimed cell counts as given up for as long as the search lasts. */
enum { CLAIMED = 0x80 };

bool frontier_is_open(const struct situation *situation, struct cell c)
{
    return !situation_gave_up(situation, c) &&
           costmap_is_frontier_at(&situation->costmap, box_index(situation->costmap.map.box, c));
}

/* Looks from a reached cell across the floor that is too tight to stand on. Several may find one
 * frontier cell; the first, which is the nearest, claims it. */
static void inspect(struct situation *situation, size_t index, struct frontier *found)
{
    const struct wavefront *wave = &situation->wave;
    const struct costmap *costmap = &situation->costmap;
    const size_t width = box_width(wave->box), sides[4] = {1, width, -(size_t)1, -width};
    for (int side = 0; side < 4; side++) {
        size_t next = index + sides[side];
        for (int step = 0;
             step < TIGHT_CELLS && !wave->cost[next] && costmap->map.log_odds[next] < 0; step++)
            next += sides[side];
        if (costmap->map.log_odds[next] || !frontier_is_open(situation, box_cell(wave->box, next)))
            continue;
        struct cell here = box_cell(wave->box, index);
        situation->strikes[next] |= CLAIMED;
        LIST_ADD(found, (struct frontier_cell){box_cell(wave->box, next), here,
                                               wavefront_metres(wave, here)});
    }
}

static void release_claims(struct situation *situation, const struct frontier *found)
{
    for (size_t i = 0; i < found->count; i++)
        situation->strikes[box_index(situation->strikes_box, found->at[i].cell)] ^= CLAIMED;
}

void frontier_find(struct situation *situation, double beyond_m, struct frontier *found)
{
    struct wavefront *wave = &situation->wave;
    found->count = 0;
    for (size_t i = 0; wavefront_extend(wave, i); i++) {
        size_t at = wave->reached.at[i];
        inspect(situation, at, found);
        if (found->count && i % 64 == 0 &&
            wavefront_metres(wave, box_cell(wave->box, at)) > found->at[0].way_m + beyond_m)
            break;
    }
    release_claims(situation, found);
}

void frontier_of_reached(struct situation *situation, struct frontier *found)
{
    found->count = 0;
    for (size_t i = 0; i < situation->wave.reached.count; i++)
        inspect(situation, situation->wave.reached.at[i], found);
    release_claims(situation, found);
}

bool frontier_is_speck(const struct situation *situation, size_t cells)
{
    return (double)cells * situation->costmap.map.resolution_m < SPECK_M;
}

struct pose frontier_view(const struct situation *situation, const struct frontier_cell *target)
{
    const struct map *map = &situation->costmap.map;
    struct point aim = cell_centre(target->cell, map->resolution_m);
    struct cell stand = target->beside;
    for (int i = 0; i < STAND_OFF_M / map->resolution_m; i++) {
        struct cell back = wavefront_back(&situation->wave, stand);
        if (!map_line_of_sight(map, cell_centre(back, map->resolution_m), aim))
            break;
        stand = back;
    }
    struct point place = cell_centre(stand, map->resolution_m);
    return (struct pose){place.x, place.y, bearing(place, aim)};
}

struct place {
    struct cell cell;
    size_t item;
};

static int by_cell(const void *left, const void *right)
{
    const struct place *a = left, *b = right;
    return a->cell.y != b->cell.y ? a->cell.y - b->cell.y : a->cell.x - b->cell.x;
}

void frontier_cluster(struct frontier *frontier, struct indices *ends)
{
    size_t count = frontier->count;
    struct place *places = xcalloc(count, sizeof *places);
    bool *taken = xcalloc(count, sizeof *taken);
    struct frontier grouped = {0};
    for (size_t i = 0; i < count; i++)
        places[i] = (struct place){frontier->at[i].cell, i};
    qsort(places, count, sizeof *places, by_cell);
    for (size_t seed = 0, next = 0; seed < count; seed++) {
        if (taken[seed])
            continue;
        taken[seed] = true;
        LIST_ADD(&grouped, frontier->at[seed]);
        for (; next < grouped.count; next++) {
            struct box around = box_around(grouped.at[next].cell, 1);
            FOR_EACH_CELL (c, around) {
                const struct place *hit =
                    bsearch(&(struct place){c, 0}, places, count, sizeof *places, by_cell);
                if (hit && !taken[hit->item]) {
                    taken[hit->item] = true;
                    LIST_ADD(&grouped, frontier->at[hit->item]);
                }
            }
        }
        LIST_ADD(ends, (uint32_t)grouped.count);
    }
    free(frontier->at);
    *frontier = grouped;
    free(places);
    free(taken);
}

static bool is_out_of_reach(struct situation *situation, struct cell c)
{
    struct box around = box_around(c, TIGHT_CELLS + 1);
    FOR_EACH_CELL (n, around)
        if (wavefront_has(&situation->wave, n))
            return situation_gave_up(situation, c);
    return true;
}

void frontier_unreachable(struct situation *situation, struct points *middles)
{
    const struct map *map = &situation->costmap.map;
    struct frontier cells = {0};
    struct indices ends = {0};
    wavefront_extend(&situation->wave, SIZE_MAX);
    for (size_t i = 0, count = box_cells(map->box); i < count; i++)
        if (costmap_is_frontier_at(&situation->costmap, i) &&
            is_out_of_reach(situation, box_cell(map->box, i)))
            LIST_ADD(&cells, (struct frontier_cell){.cell = box_cell(map->box, i)});
    frontier_cluster(&cells, &ends);
    middles->count = 0;
    for (size_t i = 0, first = 0; i < ends.count && middles->count < MAX_REPORTED;
         first = ends.at[i++])
        if ((double)(ends.at[i] - first) * map->resolution_m >= REPORTED_LENGTH_M)
            LIST_ADD(middles,
                     cell_centre(cells.at[(first + ends.at[i]) / 2].cell, map->resolution_m));
    free(cells.at);
    free(ends.at);
}
