/* Baseline: explore_lite's rule, with the defaults of m-explore-ros2. Where the original gives a
 * goal up for good, the strikes do so here, cell by cell. */
#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"
#include "planner_d/strategy/strategy.h"

#define MIN_LENGTH_M 0.75
#define DISTANCE_WEIGHT 3.0 /* for each metre, against 1 for each cell of 5 cm */
#define TOLERANCE_M 0.5
#define REPLAN_S (1 / 0.15)
#define PROGRESS_TIMEOUT_S 30.0

struct memory {
    struct point centroid;
    double nearest_m, progress_s;
};

struct cluster {
    const struct frontier_cell *cells;
    size_t count;
    struct point centroid;
    double distance_m;
};

static struct cluster describe(const struct situation *situation, const struct frontier_cell *cells,
                               size_t count)
{
    struct cluster cluster = {cells, count, .distance_m = INFINITY};
    for (size_t i = 0; i < count; i++) {
        struct point p = cell_centre(cells[i].cell, situation->costmap.map.resolution_m);
        cluster.centroid = point_lerp(cluster.centroid, p, 1.0 / (double)(i + 1));
        cluster.distance_m = min_d(cluster.distance_m, distance(p, position(situation->robot)));
    }
    return cluster;
}

/* The reachable cell nearest to the centroid. When the robot is there already, as in the middle of
 * a ring, the original would wait and give up; ours drives to the frontier itself. */
static struct pose place_for(const struct situation *situation, const struct cluster *cluster)
{
    double resolution_m = situation->costmap.map.resolution_m, best_m = INFINITY;
    struct point best = cluster->centroid;
    struct box near = box_around(cell_at(best, resolution_m), (int)(TOLERANCE_M / resolution_m));
    FOR_EACH_CELL (c, near) {
        double gap_m = distance(cell_centre(c, resolution_m), cluster->centroid);
        if (gap_m < best_m && wavefront_has(&situation->wave, c)) {
            best_m = gap_m;
            best = cell_centre(c, resolution_m);
        }
    }
    const struct frontier_cell *middle = cluster->cells;
    for (const struct frontier_cell *cell = cluster->cells; cell < cluster->cells + cluster->count;
         cell++)
        if (distance(cell_centre(cell->cell, resolution_m), best) <
            distance(cell_centre(middle->cell, resolution_m), best))
            middle = cell;
    if (best_m > TOLERANCE_M || distance(best, position(situation->robot)) < TOLERANCE_M)
        return frontier_view(situation, middle);
    return (struct pose){best.x, best.y, bearing(best, cell_centre(middle->cell, resolution_m))};
}

static void head_for(struct memory *memory, struct situation *situation,
                     const struct cluster *cluster, struct goal *goal)
{
    if (distance(cluster->centroid, memory->centroid) > TOLERANCE_M ||
        cluster->distance_m < memory->nearest_m - 0.05)
        *memory = (struct memory){cluster->centroid, cluster->distance_m, situation->time_s};
    bool stalled = situation->time_s - memory->progress_s > PROGRESS_TIMEOUT_S;
    struct pose place = place_for(situation, cluster);
    for (size_t i = 0; i < cluster->count; i++) {
        struct cell c = cluster->cells[i].cell;
        if (stalled)
            situation_strike(situation, c);
        if (distance(cell_centre(c, situation->costmap.map.resolution_m), position(place)) <
            2 * TOLERANCE_M)
            LIST_ADD(&goal->targets, c);
    }
    route_shortest(situation, place, &goal->route);
}

static const char *choose(void *memory, struct situation *situation, struct goal *goal)
{
    struct frontier frontier = {0};
    struct indices ends = {0};
    struct cluster best = {0};
    double least_cost = INFINITY;
    frontier_find(situation, INFINITY, &frontier);
    frontier_cluster(&frontier, &ends);
    for (size_t i = 0, first = 0; i < ends.count; first = ends.at[i++]) {
        struct cluster cluster = describe(situation, frontier.at + first, ends.at[i] - first);
        double length_m = (double)cluster.count * situation->costmap.map.resolution_m;
        double cost = DISTANCE_WEIGHT * cluster.distance_m - length_m / 0.05;
        if (length_m >= MIN_LENGTH_M && cost < least_cost) {
            least_cost = cost;
            best = cluster;
        }
    }
    goal->targets.count = 0;
    if (best.count)
        head_for(memory, situation, &best, goal);
    free(frontier.at);
    free(ends.at);
    return best.count ? NULL : "no frontier of 0.75 m is left";
}

static bool is_spent(void *memory, const struct situation *situation, const struct goal *goal)
{
    (void)memory;
    return situation->time_s - goal->chosen_s >= REPLAN_S;
}

const struct strategy EXPLORE_LITE_STRATEGY = {"explore_lite", sizeof(struct memory), choose,
                                               is_spent};
