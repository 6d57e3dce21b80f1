#include "mapper_d/mapper.h"
#include "tests/support/unit.h"

static int poses;
static struct pose_message last_pose;

static void receive(void *unused, const struct message *message)
{
    (void)unused;
    if (message->topic == TOPIC_POSE) {
        poses++;
        last_pose = message->pose;
    }
}

static void send_scan(void *mapper, double time_s)
{
    const float bearing_rad = 0, range_m = 1;
    struct scan_message scan = {0, 0, 0.12, 3.5, {&bearing_rad, 1}, {&range_m, 1}};
    MAPPER_STAGE.on_message(mapper,
                            &(struct message){TOPIC_SCAN, nanoseconds(time_s), .scan = scan});
}

static void *restarted_mapper(void)
{
    static struct settings settings;
    static const struct publisher out = {receive, NULL, "mapper_d"};
    settings_init(&settings);
    poses = 0;
    void *mapper = MAPPER_STAGE.create(&settings, &out);
    MAPPER_STAGE.restore(
        mapper, &(struct message){TOPIC_POSE, nanoseconds(1), .pose = {.x = 5, .odom_x = 1}});
    return mapper;
}

TEST(a_restarted_mapper_places_no_scan_before_it_has_odometry)
{
    void *mapper = restarted_mapper();
    send_scan(mapper, 2);
    assert_int_equal(poses, 0);
    MAPPER_STAGE.on_message(mapper,
                            &(struct message){TOPIC_ODOM, nanoseconds(2.1), .odom = {.x = 1.2}});
    send_scan(mapper, 2.1);
    assert_int_equal(poses, 1);
    assert_near(last_pose.x, 5.2, 0.01);
    MAPPER_STAGE.destroy(mapper);
}

TEST(a_restarted_mapper_goes_on_if_no_odometry_comes)
{
    void *mapper = restarted_mapper();
    for (int i = 0; i < 10; i++)
        send_scan(mapper, 2 + 0.2 * i);
    assert_int_equal(poses, 5);
    MAPPER_STAGE.destroy(mapper);
}

RUN_TESTS(cmocka_unit_test(a_restarted_mapper_places_no_scan_before_it_has_odometry),
          cmocka_unit_test(a_restarted_mapper_goes_on_if_no_odometry_comes))
