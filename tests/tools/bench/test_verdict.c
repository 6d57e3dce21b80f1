/* Tests the pass rules of the benchmarks, and which warnings count as naming a failure's cause. */
#include "tests/support/memory_file.h"
#include "tests/support/tiles.h"
#include "tests/support/unit.h"
#include "tools/bench/soak_report.h"
#include "tools/bench/verdict.h"
#include "tools/sim/hazards.h"

#include <string.h>

static const struct run_record GOOD = {"world", "default", "complete", {[COVERAGE] = 1}};

TEST(only_a_world_with_hazards_may_have_two_percent_of_wrong_cells)
{
    struct run_record run = GOOD;
    run.metrics[WRONG_CELLS] = 0.015;
    assert_false(verdict_passes(&run));
    run.hazards = HAZARD_BIT(GLASS);
    assert_true(verdict_passes(&run));
    run.visible_touches = 1;
    assert_false(verdict_passes(&run) || verdict_succeeds(&run));
}

/* Judges a run that mapped almost nothing of a room of 4 x 4 m, which has a chair's base and a
 * pane. It gave up on a place at (x, 2), and warned if `code` is not NULL. */
static struct run_record judge(const char *code, enum unreachable_cause cause, double x,
                               int chair_touches, int pane_touches)
{
    struct world world;
    struct error error;
    struct run_state state = {.score.invisible_touches = chair_touches + pane_touches};
    struct simulation simulation = {&world,
                                    .body.invisible_touches = {chair_touches, pane_touches}};
    char *yaml = xformat("image: %s\nresolution: 4\nobstacles: [{x: 3, y: 3, hidden: true},\n"
                         "  {x: 3, y: 1, height: 1.5, surface: glass}]",
                         memory_file_of("P2 1 1 255 254"));
    assert_true(world_load(&world, memory_file_of(yaml), &error));
    metrics_init(&simulation.metrics, &world, (struct point){1, 1});
    int8_t cells[TILE_CELLS] = {-1};
    struct message map = tile_message(1, 0.05, (struct cell){1, 1}, cells);
    metrics_on_map(&simulation.metrics, &map);
    LIST_ADD(&state.unreached, (struct reported_place){{x, 2}, cause});
    if (code)
        warnings_set(&state.warnings, code, "text");
    struct run_record run = GOOD;
    verdict_record(&run, &state, &simulation);
    run_state_free(&state);
    simulation_free(&simulation);
    world_free(&world);
    free(yaml);
    return run;
}

TEST(a_chair_may_be_touched_once_and_a_pane_five_times)
{
    static const int cases[][3] = {{1, 5, true}, {2, 0, false}, {0, 6, false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct run_record run = judge(NULL, CAUSE_UNKNOWN, 2, cases[i][0], cases[i][1]);
        assert_int_equal(verdict_passes(&run), cases[i][2]);
    }
}

TEST(a_warning_must_name_a_possible_cause_next_to_the_missed_floor)
{
    const char *hidden = "unreached_hidden_obstacle";
    assert_true(judge(hidden, CAUSE_HIDDEN_OBSTACLE, 2, 1, 0).explains_coverage);
    assert_false(judge(hidden, CAUSE_HIDDEN_OBSTACLE, 2, 0, 0).explains_coverage);
    assert_false(judge(hidden, CAUSE_HIDDEN_OBSTACLE, 7, 1, 0).explains_coverage);
    assert_false(judge("unreached_blocked", CAUSE_BLOCKED, 2, 0, 0).explains_coverage);
    assert_false(judge("contact", CAUSE_HIDDEN_OBSTACLE, 2, 1, 0).explains_coverage);
    assert_false(judge(hidden, CAUSE_HIDDEN_OBSTACLE, 2, 1, 0).explains_wrong_cells);
    assert_true(judge("map_uncertain", CAUSE_UNKNOWN, 2, 0, 0).explains_wrong_cells);
}

/* `count` of 100 missions are like `run`, and the others are good. */
static bool soak_passes(struct run_record run, size_t count)
{
    struct run_record runs[100];
    struct sweep sweep = {0};
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        runs[i] = i < count ? run : GOOD;
    return soak_report_print(&(struct run_records){runs, COUNT_OF(runs)}, &sweep);
}

TEST(each_criterion_alone_fails_the_soak_test)
{
    struct run_record run = GOOD;
    strcpy(run.warnings, "contact");
    assert_true(soak_passes(run, 2));
    assert_false(soak_passes(run, 3));
    run.hazards = HAZARD_BIT(DOOR);
    run.metrics[COVERAGE] = 0.9;
    assert_false(soak_passes(run, 1));
    run.explains_coverage = true;
    assert_true(soak_passes(run, 3));
    assert_false(soak_passes(run, 4));
    run = GOOD;
    run.metrics[COVERAGE] = NAN; /* as after a crash */
    assert_false(soak_passes(run, 1));
    run = GOOD;
    run.visible_touches = 1;
    assert_false(soak_passes(run, 1));
}

RUN_TESTS(cmocka_unit_test(only_a_world_with_hazards_may_have_two_percent_of_wrong_cells),
          cmocka_unit_test(a_chair_may_be_touched_once_and_a_pane_five_times),
          cmocka_unit_test(a_warning_must_name_a_possible_cause_next_to_the_missed_floor),
          cmocka_unit_test(each_criterion_alone_fails_the_soak_test))
