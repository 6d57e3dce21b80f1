#include "planner_d/search/route.h"
#include "planner_d/search/tsp.h"
#include "planner_d/strategy/strategy.h"
#include "tests/support/painted_costmap.h"
#include "tests/support/unit.h"

static struct painted_map painted_map;
static struct settings settings;

/* Builds a context from the painted room, with the robot at a random passable pose. */
static void init_context(struct context *context, struct random *random)
{
    settings_init(&settings);
    *context = (struct context){.settings = &settings, .random = *random};
    painted_map_to_costmap(&painted_map, &settings, &context->costmap);
    context->robot = random_passable_pose(&context->costmap, random);
    dijkstra_start(&context->search, &context->costmap, position(context->robot));
}

/* A simple flood fill, as a reference for the route planner. */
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

TEST(a_clear_route_is_found_if_and_only_if_the_goal_is_reachable)
{
    struct random random = random_seeded(1, "routes");
    struct poses route = {0};
    int found = 0;
    for (int trial = 0; trial < 60; trial++) {
        struct context context;
        painted_map_randomize(&painted_map, &random);
        /* A dividing wall that has no gap, a narrow gap or a wide gap. */
        painted_map_fill(&painted_map, 4, trial % 3 * 0.5, 4.1, 8, PAINTED_WALL);
        init_context(&context, &random);
        settings.planner.rrt_iterations = trial % 2 ? 1500 : 3;
        const struct costmap *costmap = &context.costmap;
        struct pose goal = random_passable_pose(costmap, &random);
        bool planned = (trial % 4 ? route_plan_by_rrt : route_plan)(&context, goal, &route);
        assert_int_equal(planned, is_connected(costmap, cell_at(position(context.robot), 0.05),
                                               cell_at(position(goal), 0.05)));
        assert_true(!planned || costmap_path_clear(costmap, &route, 0, position(context.robot),
                                                   costmap->min_clearance_m));
        found += planned;
        context_free(&context);
    }
    assert_in_range(found, 20, 55);
    free(route.at);
}

TEST(roadmap_distances_are_close_to_grid_search_costs)
{
    struct random random = random_seeded(2, "lattice");
    for (int trial = 0; trial < 20; trial++) {
        struct context context;
        struct roadmap roadmap = {0};
        painted_map_randomize(&painted_map, &random);
        init_context(&context, &random);
        dijkstra_expand(&context.search, SIZE_MAX);
        roadmap_build(&roadmap, &context.search);
        int start = roadmap_node_at(&roadmap, position(context.robot));
        roadmap_add_to_target(&roadmap, start, 5);
        roadmap_solve(&roadmap);
        for (int node = 0; node < (int)roadmap.nodes.count; node++) {
            double grid_cost_m = roadmap.nodes.at[node].from_robot_m;
            assert_near(roadmap_distance_m(&roadmap, node, 5), grid_cost_m, 1 + 0.25 * grid_cost_m);
            assert_int_equal(roadmap_end_node(&roadmap, node, 5), start);
        }
        roadmap_free(&roadmap);
        context_free(&context);
    }
}

/* Sets up a problem in an empty room, with the start at x = 2.2 m and each target at the given x.
 */
static struct tsp_problem *problem_on_line(const double *targets_x, size_t count, int end_target)
{
    static struct tsp_problem problem;
    static struct roadmap roadmap;
    struct random random = random_seeded(3, "tour");
    struct context context;
    painted_map_init(&painted_map);
    init_context(&context, &random);
    dijkstra_expand(&context.search, SIZE_MAX);
    roadmap_build(&roadmap, &context.search);
    for (size_t target = 0; target < count; target++)
        roadmap_add_to_target(
            &roadmap, roadmap_node_at(&roadmap, (struct point){targets_x[target], 4.2}), target);
    roadmap_solve(&roadmap);
    context_free(&context);
    problem = (struct tsp_problem){&roadmap, roadmap_node_at(&roadmap, (struct point){2.2, 4.2}),
                                   end_target};
    return &problem;
}

TEST(a_tour_clears_the_short_side_first_although_the_long_side_is_nearer)
{
    const struct tsp_problem *problem =
        problem_on_line((double[]){3.0, 4.6, 7.4, 0.6}, 4, NO_TARGET);
    struct tour tour = tsp_nearest_neighbour(problem, 4);
    assert_int_equal(tour.stops[0], 0);
    tsp_improve(problem, &tour);
    assert_memory_equal(tour.stops, ((uint8_t[]){3, 0, 1, 2}), 4);
    assert_near(tour.cost_m, 1.6 + 6.8, 0.3);
}

TEST(stops_are_left_out_only_if_their_shared_detour_is_longer_than_their_prizes)
{
    struct tsp_problem *problem = problem_on_line((double[]){3.0, 4.6, 7.0, 7.4, 2.2}, 5, 4);
    const float prizes_m[] = {0.1F, INFINITY, 2, 2}; /* the last two cost 5.6 m together */
    memcpy(problem->prize_m, prizes_m, sizeof prizes_m);
    struct tour tour = {{0, 1, 2, 3}, 4};
    tsp_drop_stops(problem, &tour);
    assert_int_equal(tour.count, 2);
    assert_memory_equal(tour.stops, ((uint8_t[]){0, 1}), 2);
    problem->prize_m[3] = 4;
    tour = (struct tour){{0, 1, 2, 3}, 4};
    tsp_drop_stops(problem, &tour);
    assert_int_equal(tour.count, 4);
}

TEST(a_frontier_at_the_far_end_of_a_very_large_hall_is_chosen)
{
    enum { SIDE_CELLS = 1600 };
    settings_init(&settings);
    struct context context = {&settings, .robot = {70, 70, 0}};
    struct costmap *costmap = &context.costmap;
    struct box box = {0, 0, SIDE_CELLS, SIDE_CELLS};
    costmap_init(costmap, &settings);
    costmap->map = (struct map){.resolution_m = 0.05, .box = box};
    costmap->map.log_odds = xcalloc(box_cells(box), 1);
    costmap->map.boundariness = xcalloc(box_cells(box), 1);
    costmap->inflation.cost = xcalloc(box_cells(box), 1);
    struct box free_space = box_expanded(box, -20);
    FOR_EACH_CELL (c, free_space)
        costmap->map.log_odds[box_index(box, c)] = PAINTED_FREE;
    costmap->map.log_odds[0] = PAINTED_WALL;
    for (struct cell c = {40, 19}; c.x < 80; c.x++)
        costmap->map.boundariness[box_index(box, c)] = 200;
    context_resize_to_map(&context);
    dijkstra_start(&context.search, costmap, position(context.robot));
    void *strategy_state = xcalloc(1, FRONTIER_TOUR_STRATEGY.state_size);
    struct goal goal = {0};
    assert_null(FRONTIER_TOUR_STRATEGY.choose(strategy_state, &context, &goal));
    assert_true(distance(position(goal.route.at[goal.route.count - 1]), (struct point){3, 1}) < 3);
    free(strategy_state);
    free(goal.route.at);
    free(goal.targets.at);
    context_free(&context);
}

RUN_TESTS(

    cmocka_unit_test(stops_are_left_out_only_if_their_shared_detour_is_longer_than_their_prizes),
    cmocka_unit_test(a_frontier_at_the_far_end_of_a_very_large_hall_is_chosen),
    cmocka_unit_test(a_clear_route_is_found_if_and_only_if_the_goal_is_reachable),
    cmocka_unit_test(roadmap_distances_are_close_to_grid_search_costs),
    cmocka_unit_test(a_tour_clears_the_short_side_first_although_the_long_side_is_nearer))
