#include "planner_d/frontier/viewpoints.h"

#include "common/map/visibility.h"
#include "common/messages/scan.h"

/* The survey covers this much of the nearest floor, so that its cost has a bound. */
#define HORIZON_M2 200.0
/* It widens until it finds a patch, but a tour over more than this is not worth its cost. */
#define WIDEST_TOUR_M2 1000.0
#define CLOSEST_VIEW_M 0.5

static void find_patches(struct situation *situation, struct survey *survey)
{
    size_t cells = (size_t)(HORIZON_M2 / square(situation->costmap.map.resolution_m));
    for (bool more = true; more && !survey->patches.count; cells *= 2) {
        more = wavefront_extend(&situation->wave, cells);
        frontier_of_reached(situation, &survey->frontier);
        patches_find(situation, &survey->frontier, TOUR_MAX_STOPS, &survey->patches);
    }
}

void survey_doubt(struct situation *situation, const struct survey *survey, size_t lane)
{
    for (size_t i = survey->patches.at[lane].first; i < survey->patches.at[lane].end; i++)
        if (!situation_strikes(situation, survey->frontier.at[i].cell))
            situation_strike(situation, survey->frontier.at[i].cell);
}

/* The more that a patch may hide, the closer the robot will have to go. */
static bool mark_views(struct situation *situation, struct survey *survey, size_t lane)
{
    const struct patch *patch = &survey->patches.at[lane];
    struct lattice *lattice = &survey->lattice;
    struct point target = patch->target;
    double range_m = max_d(visibility_range(situation->settings) - patch->hidden_m,
                           CLOSEST_VIEW_M + distance(target, patch->place));
    struct visibility sight;
    visibility_cast(&sight, &situation->costmap, target, range_m);
    if (situation->settings->lidar.fov_deg >= ALL_ROUND_FOV_DEG &&
        visibility_contains(&sight, position(situation->robot)))
        survey_doubt(situation, survey, lane);
    if (situation_strikes(situation, patch->middle.cell))
        return false;
    bool marked = false;
    struct box near =
        box_around(cell_at(target, lattice->spacing_m), (int)(range_m / lattice->spacing_m) + 1);
    FOR_EACH_CELL (block, near) {
        int node = lattice_node_at(lattice, cell_centre(block, lattice->spacing_m));
        if (node != NO_NODE && visibility_contains(&sight, lattice->nodes.at[node].place)) {
            lattice_mark(lattice, node, lane);
            marked = true;
        }
    }
    return marked;
}

static void mark_place(struct lattice *lattice, struct point place, size_t lane)
{
    int node = lattice_node_at(lattice, place);
    if (node != NO_NODE)
        lattice_mark(lattice, node, lane);
}

static void find_ways(struct situation *situation, struct survey *survey)
{
    for (size_t lane = 0; lane < survey->patches.count; lane++) {
        const struct patch *patch = &survey->patches.at[lane];
        survey->close_up[lane] = !mark_views(situation, survey, lane);
        if (survey->close_up[lane])
            mark_place(&survey->lattice,
                       cell_centre(patch->middle.beside, situation->costmap.map.resolution_m),
                       lane);
    }
    lattice_spread(&survey->lattice);
}

void survey_take(struct situation *situation, struct survey *survey)
{
    find_patches(situation, survey);
    double reached_m2 =
        (double)situation->wave.reached.count * square(situation->costmap.map.resolution_m);
    survey->has_ways = survey->patches.count && reached_m2 < WIDEST_TOUR_M2 &&
                       lattice_build(&survey->lattice, &situation->wave);
    if (survey->has_ways)
        find_ways(situation, survey);
}

void survey_free(struct survey *survey)
{
    free(survey->frontier.at);
    free(survey->patches.at);
    lattice_free(&survey->lattice);
}
