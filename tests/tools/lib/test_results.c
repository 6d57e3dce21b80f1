#include "tests/support/unit.h"
#include "tools/lib/results/json.h"
#include "tools/lib/results/run_state.h"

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

RUN_TESTS(cmocka_unit_test(optimised_poses_match_by_stamp_after_a_lost_pose_and_a_restart),
          cmocka_unit_test(the_coverage_curve_gives_the_first_sample_at_a_level),
          cmocka_unit_test(any_bytes_become_a_json_string_that_is_safe_in_a_script))
