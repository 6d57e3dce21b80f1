/* Tests the reachable floor, the coverage and the wrong cells against brute-force implementations
 * of their definitions. */
#include "common/util/random.h"
#include "tests/support/tiles.h"
#include "tests/support/unit.h"
#include "tools/sim/metrics.h"
#include "tools/sim/reachable_area.h"

static void paint(struct floor_plan *plan, struct box box, bool is_free)
{
    box = box_intersection(box, box_expanded(plan->box, -1));
    FOR_EACH_CELL (c, box)
        plan->is_free[box_index(plan->box, c)] = is_free;
}

/* A rotated and shifted world of about 3 x 2 m, with blocks and thin walls. The disc fits at
 * `start`. */
static struct world random_world(struct random *random, double cell_m, struct point *start)
{
    struct world world = {0};
    int width = (int)(3 / cell_m), height = (int)(2 / cell_m), room = (int)(0.3 / cell_m);
    floor_plan_init(&world.plan, width, height, cell_m);
    paint(&world.plan, world.plan.box, true);
    for (int i = 0; i < 6; i++) {
        int x = (int)random_below(random, (size_t)width),
            y = (int)random_below(random, (size_t)height);
        paint(&world.plan, (struct box){x, y, x + (i % 2 ? 1 : 2 * room), y + 3 * room}, false);
    }
    paint(&world.plan, (struct box){0, 0, 2 * room, 2 * room}, true);
    world.plan.origin = (struct pose){-1.23, 0.77, random_between(random, -PI, PI)};
    *start = point_from_frame(world.plan.origin, (struct point){room * cell_m, room * cell_m});
    return world;
}

/* Returns the distance from a point in the plan's frame to the nearest free (or solid) cell. */
static double distance_to_cell(const struct floor_plan *plan, struct point p, bool is_free)
{
    double gap = is_free || box_contains(plan->box, cell_at(p, plan->resolution_m)) ? INFINITY : 0;
    struct box near = box_around(cell_at(p, plan->resolution_m), (int)(0.3 / plan->resolution_m));
    FOR_EACH_CELL (c, near) {
        double edge = plan->resolution_m;
        struct point nearest = {clamp(p.x, c.x * edge, (c.x + 1) * edge),
                                clamp(p.y, c.y * edge, (c.y + 1) * edge)};
        if (floor_plan_is_free(plan, c) == is_free)
            gap = min_d(gap, distance(p, nearest));
    }
    return gap;
}

/* Returns all the positions that the disc's centre can reach, in steps of 2 cm. */
static struct points slide_disc(const struct floor_plan *plan, struct point start, double radius_m)
{
    const double step_m = 0.02;
    struct box box = {0, 0, 160, 110};
    uint8_t *seen = xcalloc(box_cells(box), 1);
    struct points centres = {0};
    LIST_ADD(&centres, point_in_frame(plan->origin, start));
    for (size_t i = 0; i < centres.count; i++) {
        struct box around = box_around(cell_at(centres.at[i], step_m), 1);
        FOR_EACH_CELL (c, around) {
            if (!seen[box_index(box, c)] &&
                distance_to_cell(plan, cell_centre(c, step_m), false) >= radius_m)
                LIST_ADD(&centres, cell_centre(c, step_m));
            seen[box_index(box, c)] = true;
        }
    }
    free(seen);
    return centres;
}

static bool within(const struct points *centres, struct point p, double radius_m)
{
    for (size_t i = 0; i < centres->count; i++)
        if (square(centres->at[i].x - p.x) + square(centres->at[i].y - p.y) <= square(radius_m))
            return true;
    return false;
}

/* Both methods are discrete, so the result must lie between the areas swept by a slightly larger
 * and a slightly smaller disc. */
TEST(the_reachable_floor_is_what_the_disc_sweeps)
{
    struct random random = random_seeded(1, "reach");
    const double cells_m[] = {0.05, 0.1, 0.04, 0.05};
    size_t cut_off = 0;
    for (size_t i = 0; i < COUNT_OF(cells_m); i++) {
        struct point start;
        struct world world = random_world(&random, cells_m[i], &start);
        struct floor_plan floor;
        reachable_area_find(&world.plan, start, &floor);
        struct points inner = slide_disc(&world.plan, start, 0.23);
        struct points outer = slide_disc(&world.plan, start, 0.18);
        FOR_EACH_CELL (c, floor.box) {
            struct point p = cell_centre(c, floor.resolution_m);
            bool is_floor = floor_plan_is_free(&world.plan, cell_at(p, cells_m[i]));
            if (floor_plan_is_free(&floor, c))
                assert_true(is_floor && within(&outer, p, 0.2));
            else
                assert_false(within(&inner, p, 0.2));
            cut_off += is_floor && !floor_plan_is_free(&floor, c);
        }
        free(inner.at);
        free(outer.at);
        free(floor.is_free);
        world_free(&world);
    }
    assert_true(cut_off > 100);
}

static size_t reached_beyond_a_door(int door_cells, struct point start)
{
    struct floor_plan plan, floor;
    floor_plan_init(&plan, 41, 40, 0.05);
    paint(&plan, plan.box, true);
    paint(&plan, (struct box){20, door_cells, 21, 40}, false);
    reachable_area_find(&plan, start, &floor);
    size_t reached = 0;
    struct box beyond = {21, 20, 41, 40};
    FOR_EACH_CELL (c, beyond)
        reached += floor_plan_is_free(&floor, c);
    free(plan.is_free);
    free(floor.is_free);
    return reached;
}

TEST(the_disc_passes_a_door_of_40_cm_and_never_a_thin_wall)
{
    assert_in_range(reached_beyond_a_door(8, (struct point){0.5, 1.5}), 390, 400);
    assert_int_equal(reached_beyond_a_door(7, (struct point){0.5, 1.5}), 0);
    assert_int_equal(reached_beyond_a_door(0, (struct point){0.8755, 1.5}), 0);
    assert_in_range(reached_beyond_a_door(8, (struct point){0.13, 1.87}), 390, 400);
}

static void send_random_tiles(struct metrics *metrics, double cell_m, struct random *random)
{
    for (int seq = 1; seq < 60; seq++) {
        int8_t cells[TILE_CELLS];
        for (size_t i = 0; i < TILE_CELLS; i++)
            cells[i] = (int8_t)((int)random_below(random, 3) - 1);
        double x = random_between(random, -4, 2), y = random_between(random, -2, 4);
        struct cell tile = cell_at((struct point){x, y}, cell_m * TILE_EDGE);
        struct message message = tile_message(seq, cell_m, tile, cells);
        metrics_on_map(metrics, &message);
    }
}

static double slow_coverage(const struct floor_plan *floor, const struct map *map)
{
    double all = 0, known = 0;
    FOR_EACH_CELL (c, floor->box) {
        struct point p = point_from_frame(floor->origin, cell_centre(c, floor->resolution_m));
        all += floor_plan_is_free(floor, c);
        known += floor_plan_is_free(floor, c) && map_log_odds(map, cell_at(p, map->resolution_m));
    }
    return known / all;
}

static double slow_wrong_fraction(const struct floor_plan *plan, const struct map *map)
{
    double known = 0, wrong = 0;
    FOR_EACH_CELL (c, map->box) {
        int log_odds = map_log_odds(map, c);
        if (!log_odds)
            continue;
        struct point p = point_in_frame(plan->origin, cell_centre(c, map->resolution_m));
        bool is_floor = floor_plan_is_free(plan, cell_at(p, plan->resolution_m));
        known++;
        wrong += is_floor != (log_odds < 0) && distance_to_cell(plan, p, !is_floor) > 0.10;
    }
    return wrong / known;
}

TEST(coverage_and_wrong_cells_follow_their_definitions_through_redrawn_maps)
{
    struct random random = random_seeded(1, "score");
    struct point start;
    struct world world = random_world(&random, 0.05, &start);
    struct metrics metrics;
    metrics_init(&metrics, &world, start);
    const double cells_m[] = {0.05, 0.05, 0.1, 0.03};
    for (size_t i = 0; i < COUNT_OF(cells_m); i++) {
        send_random_tiles(&metrics, cells_m[i], &random);
        struct score_message score = metrics_score(&metrics, &world);
        assert_near(score.coverage, slow_coverage(&metrics.reachable, &metrics.map), 1e-12);
        assert_near(score.wrong_cells, slow_wrong_fraction(&world.plan, &metrics.map), 1e-12);
        assert_true(score.coverage > 0.01 && score.wrong_cells > 0.01);
    }
    metrics_free(&metrics);
    world_free(&world);
}

TEST(a_beam_ends_where_small_steps_first_meet_a_solid_cell)
{
    struct random random = random_seeded(1, "beams");
    struct point start;
    struct world world = random_world(&random, 0.05, &start);
    for (int i = 0; i < 200; i++) {
        double yaw = random_between(&random, -PI, PI);
        double range_m = world_raycast(&world, (struct pose){start.x, start.y, yaw}, 10);
        for (int mm = 0; mm < range_m * 1000; mm += 5)
            assert_false(world_touches_solid(&world, point_towards(start, yaw, mm / 1e3), 0));
        assert_true(world_touches_solid(&world, point_towards(start, yaw, range_m), 1e-9));
    }
    world_free(&world);
}

TEST(a_picked_start_has_clearance_and_is_in_the_largest_room)
{
    struct floor_plan plan;
    struct point start;
    floor_plan_init(&plan, 100, 40, 0.05);
    assert_false(reachable_area_pick_start(&plan, &start));
    paint(&plan, (struct box){0, 0, 30, 40}, true);
    paint(&plan, (struct box){40, 0, 100, 40}, true);
    assert_true(reachable_area_pick_start(&plan, &start));
    assert_near(distance(start, (struct point){3.5, 1}), 0, 0.05);
    free(plan.is_free);
}

RUN_TESTS(cmocka_unit_test(the_reachable_floor_is_what_the_disc_sweeps),
          cmocka_unit_test(the_disc_passes_a_door_of_40_cm_and_never_a_thin_wall),
          cmocka_unit_test(coverage_and_wrong_cells_follow_their_definitions_through_redrawn_maps),
          cmocka_unit_test(a_beam_ends_where_small_steps_first_meet_a_solid_cell),
          cmocka_unit_test(a_picked_start_has_clearance_and_is_in_the_largest_room))
