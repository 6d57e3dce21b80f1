/* Tests the core of base_d alone, without drivers, on a robot that does not move. */
#include "base_d/base.h"
#include "base_d/collision_monitor.h"
#include "common/util/random.h"
#include "tests/support/unit.h"

static struct fixture {
    struct settings settings;
    void *core;
    int64_t now_ns;
    struct drive_message drive;
    struct odom_message odom;
    char reason[256];
    int64_t path_id;
    int warnings;
} fixture;

static void on_message(void *receiver, const struct message *message)
{
    (void)receiver;
    fixture.warnings += message->topic == TOPIC_EVENT;
    if (message->topic == TOPIC_DRIVE)
        fixture.drive = message->drive;
    if (message->topic == TOPIC_ODOM)
        fixture.odom = message->odom;
    if (message->topic == TOPIC_PROGRESS) {
        const char *reason = message->progress.reason;
        snprintf(fixture.reason, sizeof fixture.reason, "%s", reason ? reason : "");
        fixture.path_id = message->progress.id;
    }
}

static int create(void **state)
{
    (void)state;
    static const struct publisher out = {on_message};
    fixture = (struct fixture){.now_ns = 100 * NS_PER_S};
    settings_init(&fixture.settings);
    fixture.core = BASE_STAGE.create(&fixture.settings, &out);
    return 0;
}

static int destroy(void **state)
{
    (void)state;
    BASE_STAGE.destroy(fixture.core);
    return 0;
}

static void deliver(struct message message)
{
    message.stamp_ns += fixture.now_ns;
    BASE_STAGE.on_message(fixture.core, &message);
}

/* Runs one cycle of 50 ms, with every input except the topics in `missing`. */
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
    fixture.now_ns += NS_PER_S / 20;
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        if (!(missing >> inputs[i].topic & 1))
            deliver(inputs[i]);
    BASE_STAGE.update(fixture.core);
}

static void deliver_path(int64_t id, double age_s)
{
    struct path_message path = {id, {(double[]){0, 5}, 2}, {(double[]){0, 0}, 2}};
    deliver((struct message){TOPIC_PATH, -nanoseconds(age_s), .path = path});
}

static void accelerate_to_full_speed(void)
{
    step(0);
    deliver_path(1, 0);
    for (int i = 0; i < 6; i++)
        step(0);
    assert_near(fixture.drive.speed_mps, 0.21, 1e-9);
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
        accelerate_to_full_speed();
        for (int i = 0; i < 11; i++)
            step(cases[c].missing);
        assert_near(fixture.drive.speed_mps, 0, 0);
        assert_string_equal(fixture.reason, cases[c].reason);
    }
    accelerate_to_full_speed();
    deliver((struct message){TOPIC_WATCH, .watch = {1, "optimizer_d", 0.35}});
    step(TOPIC_BIT(WATCH));
    assert_near(fixture.drive.speed_mps, 0, 0);
    assert_string_equal(fixture.reason, "optimizer_d is silent");
}

TEST(paths_from_the_past_or_the_future_are_refused)
{
    accelerate_to_full_speed();
    deliver_path(2, 0);
    const double ages_s[] = {1, 4, -4, 1e6};
    for (size_t i = 0; i < COUNT_OF(ages_s); i++)
        deliver_path(3, ages_s[i]);
    step(0);
    assert_int_equal(fixture.path_id, 2);
    assert_int_equal(fixture.warnings, COUNT_OF(ages_s));
}

TEST(a_restarted_core_continues_from_its_odometry)
{
    BASE_STAGE.restore(fixture.core,
                       &(struct message){TOPIC_WHEELS, fixture.now_ns, .wheels = {7, 8, 1, 50}});
    BASE_STAGE.restore(fixture.core,
                       &(struct message){TOPIC_ODOM, fixture.now_ns, .odom = {2, 3, PI / 2}});
    deliver((struct message){TOPIC_WHEELS, 4 * NS_PER_S, .wheels = {7.1, 8.1, 1, 54}});
    assert_near(fixture.odom.x, 2, 1e-9);
    assert_near(fixture.odom.y, 3.1, 1e-9); /* it moved until the heartbeat timeout */
    assert_int_equal(fixture.warnings, 0);
}

TEST(the_collision_monitor_enforces_the_limits_for_any_command)
{
    const struct robot_settings *robot = &fixture.settings.robot;
    struct random random = random_seeded(1, "limits");
    struct velocity last = {0, 0}, desired = last;
    for (int i = 0; i < 5000; i++) {
        if (i % 20 == 0)
            desired =
                (struct velocity){random_between(&random, -1, 1), random_between(&random, -9, 9)};
        struct velocity next =
            collision_monitor_limit(&fixture.settings, desired, last, 0.05, &(struct points){0},
                                    fixture.settings.base.margin_m);
        assert_true(fabs(next.speed_mps) + 0.08 * fabs(next.turn_rad_s) <= 0.21 + 1e-9);
        assert_true(fabs(next.turn_rad_s) <= robot->turn_rate_rps + 1e-9);
        assert_true(fabs(next.speed_mps) - fabs(last.speed_mps) <=
                    robot->acceleration_mps2 * 0.05 + 1e-9);
        last = next;
    }
}

TEST(the_collision_monitor_stops_in_both_directions_and_allows_moving_away)
{
    for (int direction = -1; direction <= 1; direction += 2) {
        struct point post = {direction * 0.6, 0.05};
        struct points obstacles = {&post, 1, 1};
        struct velocity command = {0, 0};
        for (int i = 0; i < 100; i++) {
            post.x -= command.speed_mps * 0.1;
            command =
                collision_monitor_limit(&fixture.settings, (struct velocity){direction, 0}, command,
                                        0.1, &obstacles, fixture.settings.base.margin_m);
        }
        assert_near(hypot(post.x, post.y), 0.124 + 0.018, 0.002);
        command = collision_monitor_limit(&fixture.settings, (struct velocity){-direction, 0},
                                          command, 0.1, &obstacles, fixture.settings.base.margin_m);
        assert_true(-direction * command.speed_mps > 0.09);
    }
}

RUN_TESTS(
    cmocka_unit_test_setup_teardown(any_stale_input_stops_the_wheels_at_once_and_says_which, create,
                                    destroy),
    cmocka_unit_test_setup_teardown(paths_from_the_past_or_the_future_are_refused, create, destroy),
    cmocka_unit_test_setup_teardown(a_restarted_core_continues_from_its_odometry, create, destroy),
    cmocka_unit_test_setup_teardown(the_collision_monitor_enforces_the_limits_for_any_command,
                                    create, destroy),
    cmocka_unit_test_setup_teardown(
        the_collision_monitor_stops_in_both_directions_and_allows_moving_away, create, destroy))
