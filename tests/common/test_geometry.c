#include "common/geometry/geometry.h"
#include "common/util/random.h"
#include "tests/support/unit.h"

static struct pose random_pose(struct random *random)
{
    double x = random_between(random, -9, 9), y = random_between(random, -9, 9);
    return (struct pose){x, y, random_between(random, -PI, PI)};
}

TEST(pose_relative_inverts_pose_compose)
{
    struct random random = random_seeded(1, "frames");
    for (int i = 0; i < 100; i++) {
        struct pose frame = random_pose(&random), pose = random_pose(&random);
        struct pose back = pose_relative(frame, pose_compose(frame, pose));
        assert_near(distance(position(back), position(pose)), 0, 1e-12);
        assert_near(wrap_angle(back.yaw - pose.yaw), 0, 1e-12);
    }
}

TEST(a_quarter_circle_ends_one_radius_ahead_and_to_the_left)
{
    struct pose end = pose_after_arc((struct pose){0, 0, 0}, PI / 2, PI / 2);
    assert_near(end.x, 1, 1e-12);
    assert_near(end.y, 1, 1e-12);
}

RUN_TESTS(cmocka_unit_test(pose_relative_inverts_pose_compose),
          cmocka_unit_test(a_quarter_circle_ends_one_radius_ahead_and_to_the_left))
