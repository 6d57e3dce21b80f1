#include "tests/support/unit.h"
#include "tools/lib/results/json.h"
#include "tools/lib/results/summary.h"

#include <string.h>

static void add_pose(struct run_state *run_state, int64_t seq, int64_t stamp_s)
{
    run_state_update(run_state, &(struct message){TOPIC_POSE, stamp_s * NS_PER_S, seq}, NULL);
}

TEST(optimised_poses_match_by_stamp_after_a_lost_pose_and_a_restart)
{
    struct run_state run_state = {0};
    add_pose(&run_state, 1, 10);
    add_pose(&run_state, 1, 11); /* a new mapper */
    add_pose(&run_state, 3, 13);
    struct double_array values = {(double[]){1, 2, 3}, 3}, zeros = {(double[3]){0}, 3};
    struct int_array stamps = {(int64_t[]){11 * NS_PER_S, 12 * NS_PER_S, 13 * NS_PER_S}, 3};
    struct trajectory_message optimised = {stamps, values, zeros, zeros, 1};
    run_state_update(&run_state, &(struct message){TOPIC_TRAJECTORY, .trajectory = optimised},
                     NULL);
    const double expected[] = {0, 1, 3};
    assert_int_equal(run_state.trajectory.count, 3);
    for (size_t i = 0; i < 3; i++)
        assert_near(run_state.trajectory.at[i].pose.x, expected[i], 0);
    assert_near(run_state_distance_m(&run_state), 3, 0);
    assert_near(run_state_duration_s(&run_state), 3, 0);
    run_state_free(&run_state);
}

TEST(the_coverage_curve_gives_the_first_sample_at_a_level)
{
    struct run_state run_state = {0};
    const double coverages[] = {0.5, 0.9499, 0.9501, 0.94, 0.96};
    for (int i = 0; i < (int)COUNT_OF(coverages); i++) {
        struct truth_message truth = {.distance_m = i, .coverage = coverages[i]};
        run_state_update(&run_state, &(struct message){TOPIC_TRUTH, .truth = truth}, NULL);
    }
    assert_near(run_state_first_with_coverage(&run_state, 0.95)->distance_m, 2, 0);
    assert_null(run_state_first_with_coverage(&run_state, 0.99));
    run_state_free(&run_state);
}

TEST(any_bytes_become_a_json_string_that_is_safe_in_a_script)
{
    char text[100] = "";
    FILE *out = fmemopen(text, sizeof text, "w");
    json_write_text("\"\\\n</script>é\355\240\200\303",
                    out); /* a surrogate, and half a character */
    fclose(out);
    assert_string_equal(text, "\"\\\"\\\\\\u000a\\u003c/script>é\\ufffd\\ufffd\\ufffd\\ufffd\"");
}

static void send_warning(struct run_state *run_state, const char *code, const char *text)
{
    run_state_update(run_state,
                     &(struct message){TOPIC_EVENT, .event = {"a", "warning", text, code}}, NULL);
}

TEST(a_flood_of_codes_is_cut_and_says_so)
{
    struct run_state run_state = {0};
    const struct warnings *warnings = &run_state.warnings;
    for (int i = 0; i < 100; i++) {
        char code[20];
        snprintf(code, sizeof code, "code_%d", i);
        send_warning(&run_state, code, "old");
    }
    send_warning(&run_state, "code_0", "new");
    run_state_set_outcome(&run_state, "fault", "it broke");
    assert_int_equal(warnings->count, MAX_EVENT_WARNINGS + 2);
    assert_string_equal(warnings->at[0].text, "new");
    assert_non_null(warnings_find(warnings, "too_many_warnings"));
    assert_string_equal(warnings_find(warnings, "incomplete")->text,
                        "the outcome is fault: it broke");
    run_state_free(&run_state);
}

static void send_mission(struct run_state *run_state, struct mission_message mission)
{
    run_state_update(run_state, &(struct message){TOPIC_MISSION, .mission = mission}, NULL);
}

TEST(exploring_again_takes_back_the_outcome)
{
    struct run_state run_state = {0};
    add_pose(&run_state, 1, 0);
    add_pose(&run_state, 2, 10);
    send_mission(&run_state, (struct mission_message){"returning", "complete", ""});
    assert_near(run_state.explored.time_s, 10, 0);
    assert_int_equal(run_state.warnings.count, 0);
    send_mission(&run_state, (struct mission_message){"exploring", "", ""});
    assert_string_equal(run_state.outcome, "");
    add_pose(&run_state, 3, 25);
    send_mission(&run_state, (struct mission_message){"returning", "time_limit", ""});
    assert_near(run_state.explored.time_s, 25, 0);
    assert_non_null(warnings_find(&run_state.warnings, "incomplete"));
    run_state_free(&run_state);
}

TEST(the_summary_names_the_cause_of_each_unreached_place)
{
    struct run_state run_state = {0};
    struct double_array values = {(double[]){1, 2}, 2};
    send_mission(&run_state,
                 (struct mission_message){
                     "done", "complete", "", .unreachable_x = values, .unreachable_y = values,
                     .unreachable_cause = {(int64_t[]){CAUSE_TOO_NARROW, 200}, 2}});
    char text[2000] = "";
    FILE *out = fmemopen(text, sizeof text, "w");
    summary_write(&run_state, out);
    fclose(out);
    assert_non_null(strstr(text, "\"warnings\": []"));
    assert_non_null(strstr(text, "\"unreachable\": [[1.00, 1.00], [2.00, 2.00]]"));
    assert_non_null(strstr(text, "{\"x\": 1.00, \"y\": 1.00, \"cause\": \"too_narrow\"}"));
    assert_non_null(strstr(text, "{\"x\": 2.00, \"y\": 2.00, \"cause\": \"unknown\"}"));
    run_state_free(&run_state);
}

RUN_TESTS(cmocka_unit_test(a_flood_of_codes_is_cut_and_says_so),
          cmocka_unit_test(exploring_again_takes_back_the_outcome),
          cmocka_unit_test(the_summary_names_the_cause_of_each_unreached_place),
          cmocka_unit_test(optimised_poses_match_by_stamp_after_a_lost_pose_and_a_restart),
          cmocka_unit_test(the_coverage_curve_gives_the_first_sample_at_a_level),
          cmocka_unit_test(any_bytes_become_a_json_string_that_is_safe_in_a_script))
