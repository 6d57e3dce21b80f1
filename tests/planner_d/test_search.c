#include "planner_d/search/route.h"
#include "planner_d/search/tsp.h"
#include "planner_d/strategy/strategy.h"
#include "tests/support/painted_costmap.h"
#include "tests/support/unit.h"

static struct ground ground;
static struct settings settings;

static void start_in(struct situation *situation, struct random *random)
{
    settings_init(&settings);
    *situation = (struct situation){.settings = &settings, .random = *random};
    ground_to_costmap(&ground, &settings, &situation->costmap);
    situation->robot = ground_passable_pose(&situation->costmap, random);
    wavefront_start(&situation->wave, &situation->costmap, position(situation->robot));
}

/* The obvious flood fill. */
static bool is_connected(const struct costmap *costmap, struct cell from, struct cell to)
{
    bool *seen = xcalloc(box_cells(costmap->map.box), sizeof *seen);
    struct cells open = {0};
    LIST_ADD(&open, from);
    while (open.count) {
        struct cell c = open.at[--open.count];
        if (!costmap_passable(costmap, c) || seen[box_index(costmap->map.box, c)])
            continue;
        seen[box_index(costmap->map.box, c)] = true;
        for (int i = 0; i < 4; i++)
            LIST_ADD(&open, (struct cell){c.x + (i == 0) - (i == 1), c.y + (i == 2) - (i == 3)});
    }
    bool connected = seen[box_index(costmap->map.box, to)];
    free(seen);
    free(open.at);
    return connected;
}

TEST(a_clear_route_is_found_exactly_where_there_is_a_way)
{
    struct random random = random_seeded(1, "routes");
    struct poses route = {0};
    int found = 0;
    for (int trial = 0; trial < 60; trial++) {
        struct situation situation;
        ground_scatter(&ground, &random);
        ground_paint(&ground, 4, trial % 3 * 0.5, 4.1, 8, GROUND_WALL); /* shut, tight or open */
        start_in(&situation, &random);
        settings.planner.rrt_iterations = trial % 2 ? 1500 : 3;
        const struct costmap *costmap = &situation.costmap;
        struct pose goal = ground_passable_pose(costmap, &random);
        bool planned = route_plan(&situation, goal, &route);
        assert_int_equal(planned, is_connected(costmap, cell_at(position(situation.robot), 0.05),
                                               cell_at(position(goal), 0.05)));
        assert_true(!planned || costmap_path_clear(costmap, &route, 0, position(situation.robot),
                                                   costmap->least_m));
        found += planned;
        situation_free(&situation);
    }
    assert_in_range(found, 20, 55);
    free(route.at);
}

TEST(the_lattice_measures_much_as_the_fine_search_does)
{
    struct random random = random_seeded(2, "lattice");
    for (int trial = 0; trial < 20; trial++) {
        struct situation situation;
        struct lattice lattice = {0};
        ground_scatter(&ground, &random);
        start_in(&situation, &random);
        wavefront_extend(&situation.wave, SIZE_MAX);
        lattice_build(&lattice, &situation.wave);
        int start = lattice_node_at(&lattice, position(situation.robot));
        lattice_mark(&lattice, start, 5);
        lattice_spread(&lattice);
        for (int node = 0; node < (int)lattice.nodes.count; node++) {
            double fine_m = lattice.nodes.at[node].from_robot_m;
            assert_near(lattice_way_m(&lattice, node, 5), fine_m, 1 + 0.25 * fine_m);
            assert_int_equal(lattice_arrival(&lattice, node, 5), start);
        }
        lattice_free(&lattice);
        situation_free(&situation);
    }
}

TEST(a_tour_clears_the_short_side_first_although_the_long_side_is_nearer)
{
    static const double stops_x[] = {3.0, 4.6, 7.4, 0.6};
    static struct errand errand;
    struct random random = random_seeded(3, "tour");
    struct situation situation;
    struct lattice lattice = {0};
    ground_init(&ground);
    start_in(&situation, &random);
    wavefront_extend(&situation.wave, SIZE_MAX);
    lattice_build(&lattice, &situation.wave);
    for (size_t lane = 0; lane < COUNT_OF(stops_x); lane++)
        lattice_mark(&lattice, lattice_node_at(&lattice, (struct point){stops_x[lane], 4.2}), lane);
    lattice_spread(&lattice);
    errand = (struct errand){&lattice, lattice_node_at(&lattice, (struct point){2.2, 4.2})};
    struct tour tour = tour_greedy(&errand, COUNT_OF(stops_x));
    assert_int_equal(tour.lanes[0], 0);
    tour_improve(&errand, &tour);
    assert_memory_equal(tour.lanes, ((uint8_t[]){3, 0, 1, 2}), COUNT_OF(stops_x));
    assert_near(tour.cost_m, FIRST_WEIGHT * 1.6 + 6.8, 0.3);
    lattice_free(&lattice);
    situation_free(&situation);
}

/* The lattice cannot hold this much floor. */
TEST(a_frontier_at_the_far_end_of_a_vast_hall_is_fetched)
{
    enum { EDGE = 1600 };
    settings_init(&settings);
    struct situation situation = {&settings, .robot = {70, 70, 0}};
    struct costmap *costmap = &situation.costmap;
    struct box box = {0, 0, EDGE, EDGE};
    costmap_init(costmap, &settings);
    costmap->map = (struct map){.resolution_m = 0.05, .box = box};
    costmap->map.log_odds = xcalloc(box_cells(box), 1);
    costmap->map.boundariness = xcalloc(box_cells(box), 1);
    costmap->inflation = xcalloc(box_cells(box), 1);
    struct box floor = box_widened(box, -20);
    FOR_EACH_CELL (c, floor)
        costmap->map.log_odds[box_index(box, c)] = GROUND_FREE;
    costmap->map.log_odds[0] = GROUND_WALL;
    for (struct cell c = {40, 19}; c.x < 80; c.x++)
        costmap->map.boundariness[box_index(box, c)] = 200;
    situation_follow_map(&situation);
    wavefront_start(&situation.wave, costmap, position(situation.robot));
    void *memory = xcalloc(1, DEFAULT_STRATEGY.memory_size);
    struct goal goal = {0};
    assert_null(DEFAULT_STRATEGY.choose(memory, &situation, &goal));
    assert_true(distance(position(goal.route.at[goal.route.count - 1]), (struct point){3, 1}) < 3);
    free(memory);
    free(goal.route.at);
    free(goal.targets.at);
    situation_free(&situation);
}

RUN_TESTS(cmocka_unit_test(a_frontier_at_the_far_end_of_a_vast_hall_is_fetched),
          cmocka_unit_test(a_clear_route_is_found_exactly_where_there_is_a_way),
          cmocka_unit_test(the_lattice_measures_much_as_the_fine_search_does),
          cmocka_unit_test(a_tour_clears_the_short_side_first_although_the_long_side_is_nearer))
