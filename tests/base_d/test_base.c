/* The core alone, on a robot that stays where it is. */
#include "base_d/base.h"
#include "base_d/collision_monitor.h"
#include "common/util/random.h"
#include "tests/support/unit.h"

static struct bench {
    struct settings settings;
    void *core;
    int64_t now_ns;
    struct drive_message drive;
    struct odom_message odom;
    char reason[256];
    int64_t path_id;
    int warnings;
} bench;

static void hear(void *receiver, const struct message *message)
{
    (void)receiver;
    bench.warnings += message->topic == TOPIC_EVENT;
    if (message->topic == TOPIC_DRIVE)
        bench.drive = message->drive;
    if (message->topic == TOPIC_ODOM)
        bench.odom = message->odom;
    if (message->topic == TOPIC_PROGRESS) {
        const char *reason = message->progress.reason;
        snprintf(bench.reason, sizeof bench.reason, "%s", reason ? reason : "");
        bench.path_id = message->progress.id;
    }
}

static int create(void **state)
{
    (void)state;
    static const struct publisher out = {hear};
    bench = (struct bench){.now_ns = 100 * NS_PER_S};
    settings_init(&bench.settings);
    bench.core = BASE_STAGE.create(&bench.settings, &out);
    return 0;
}

static int destroy(void **state)
{
    (void)state;
    BASE_STAGE.destroy(bench.core);
    return 0;
}

static void give(struct message message)
{
    message.stamp_ns += bench.now_ns;
    BASE_STAGE.on_message(bench.core, &message);
}

/* 50 ms, with every input but those in `missing`. */
static void step(uint64_t missing)
{
    static float bearings[360], ranges[360];
    for (int i = 0; i < 360; i++)
        bearings[i] = (float)radians(i - 180);
    const struct message inputs[] = {
        {TOPIC_WHEELS},
        {TOPIC_SCAN, .scan = {0, 0, 0.12, 3.5, {bearings, 360}, {ranges, 360}}},
        {TOPIC_POSE},
        {TOPIC_MISSION, .mission = {"exploring"}},
        {TOPIC_WATCH, .watch = {1, "", 0.35}}};
    bench.now_ns += NS_PER_S / 20;
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        if (!(missing >> inputs[i].topic & 1))
            give(inputs[i]);
    BASE_STAGE.update(bench.core);
}

static void give_path(int64_t id, double age_s)
{
    struct path_message path = {id, {(double[]){0, 5}, 2}, {(double[]){0, 0}, 2}};
    give((struct message){TOPIC_PATH, -nanoseconds(age_s), .path = path});
}

static void reach_full_speed(void)
{
    step(0);
    give_path(1, 0);
    for (int i = 0; i < 6; i++)
        step(0);
    assert_near(bench.drive.speed_mps, 0.21, 1e-9);
}

TEST(any_stale_input_stops_the_wheels_at_once_and_says_which)
{
    const struct {
        uint64_t missing;
        const char *reason;
    } cases[] = {{TOPIC_BIT(SCAN), "no fresh scan"},
                 {TOPIC_BIT(POSE), "no fresh pose"},
                 {TOPIC_BIT(MISSION), "the planner is silent"},
                 {TOPIC_BIT(WATCH), "the launcher is silent"}};
    for (size_t c = 0; c < COUNT_OF(cases); c++) {
        reach_full_speed();
        for (int i = 0; i < 11; i++)
            step(cases[c].missing);
        assert_near(bench.drive.speed_mps, 0, 0);
        assert_string_equal(bench.reason, cases[c].reason);
    }
    reach_full_speed();
    give((struct message){TOPIC_WATCH, .watch = {1, "optimizer_d", 0.35}});
    step(TOPIC_BIT(WATCH));
    assert_near(bench.drive.speed_mps, 0, 0);
    assert_string_equal(bench.reason, "optimizer_d is silent");
}

TEST(paths_from_the_past_or_the_future_are_refused)
{
    reach_full_speed();
    give_path(2, 0);
    const double ages_s[] = {1, 4, -4, 1e6};
    for (size_t i = 0; i < COUNT_OF(ages_s); i++)
        give_path(3, ages_s[i]);
    step(0);
    assert_int_equal(bench.path_id, 2);
    assert_int_equal(bench.warnings, COUNT_OF(ages_s));
}

TEST(a_restarted_core_goes_on_from_its_odometry)
{
    BASE_STAGE.restore(bench.core,
                       &(struct message){TOPIC_WHEELS, bench.now_ns, .wheels = {7, 8, 1, 50}});
    BASE_STAGE.restore(bench.core,
                       &(struct message){TOPIC_ODOM, bench.now_ns, .odom = {2, 3, PI / 2}});
    give((struct message){TOPIC_WHEELS, 4 * NS_PER_S, .wheels = {7.1, 8.1, 1, 54}});
    assert_near(bench.odom.x, 2, 1e-9);
    assert_near(bench.odom.y, 3.1, 1e-9); /* it rolled on until the heartbeat ran out */
    assert_int_equal(bench.warnings, 0);
}

TEST(the_guard_keeps_the_limits_whatever_is_wanted)
{
    const struct robot_settings *robot = &bench.settings.robot;
    struct random random = random_seeded(1, "limits");
    struct velocity last = {0, 0}, wanted = last;
    for (int i = 0; i < 5000; i++) {
        if (i % 20 == 0)
            wanted =
                (struct velocity){random_between(&random, -1, 1), random_between(&random, -9, 9)};
        struct velocity next =
            guard_command(&bench.settings, wanted, last, 0.05, &(struct points){0});
        assert_true(fabs(next.speed_mps) + 0.08 * fabs(next.turn_rps) <= 0.21 + 1e-9);
        assert_true(fabs(next.turn_rps) <= robot->turn_rate_rps + 1e-9);
        assert_true(fabs(next.speed_mps) - fabs(last.speed_mps) <=
                    robot->acceleration_mps2 * 0.05 + 1e-9);
        last = next;
    }
}

TEST(the_guard_stops_short_both_ways_and_lets_the_robot_leave)
{
    for (int way = -1; way <= 1; way += 2) {
        struct point post = {way * 0.6, 0.05};
        struct points around = {&post, 1, 1};
        struct velocity command = {0, 0};
        for (int i = 0; i < 100; i++) {
            post.x -= command.speed_mps * 0.1;
            command =
                guard_command(&bench.settings, (struct velocity){way, 0}, command, 0.1, &around);
        }
        assert_near(hypot(post.x, post.y), 0.124 + 0.018, 0.002);
        command = guard_command(&bench.settings, (struct velocity){-way, 0}, command, 0.1, &around);
        assert_true(-way * command.speed_mps > 0.09);
    }
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(any_stale_input_stops_the_wheels_at_once_and_says_which, create,
                                    destroy),
    cmocka_unit_test_setup_teardown(paths_from_the_past_or_the_future_are_refused, create, destroy),
    cmocka_unit_test_setup_teardown(a_restarted_core_goes_on_from_its_odometry, create, destroy),
    cmocka_unit_test_setup_teardown(the_guard_keeps_the_limits_whatever_is_wanted, create, destroy),
    cmocka_unit_test_setup_teardown(the_guard_stops_short_both_ways_and_lets_the_robot_leave,
                                    create, destroy))
