/* Plays the captures of a real LD06 through the driver and the core. The lidar stood still in a
 * rectangular room, which gives a check of the geometry that is independent of our emulator. */
#include "tests/support/capture.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

enum { BYTES_PER_STEP = 88 }; /* what an LD06 sends in the testbed's 5 ms */

/* Bare stretches of the walls, in the lidar's frame. The room is not symmetric, so they also fix
 * the direction of turn. They were read from a plot of the raw bytes, with the angles taken as
 * clockwise as in LDROBOT's driver. */
enum { BEHIND, RIGHT, LEFT, WALL_COUNT };
static const struct {
    struct point from, to;
} WALLS[WALL_COUNT] = {[BEHIND] = {{-0.29, -1.6}, {-0.65, 3.5}},
                       [RIGHT] = {{1.4, -2.40}, {3.5, -2.25}},
                       [LEFT] = {{1.5, 4.54}, {2.6, 4.62}}};
#define WALL_MARGIN_M 0.1

static struct {
    struct points walls[WALL_COUNT];
    int scans, short_scans;
    char model[32];
} seen;

static void add_point(struct point p)
{
    for (size_t w = 0; w < WALL_COUNT; w++) {
        struct point from = WALLS[w].from, to = WALLS[w].to;
        struct point local = point_in_frame((struct pose){from.x, from.y, bearing(from, to)}, p);
        bool is_clutter = w == BEHIND && p.y > -0.5 && p.y < 1.8; /* a recess and small things */
        if (local.x > 0 && local.x < distance(from, to) && fabs(local.y) < WALL_MARGIN_M &&
            !is_clutter)
            LIST_ADD(&seen.walls[w], p);
    }
}

static void on_message(void *receiver, const struct message *message)
{
    (void)receiver;
    if (message->topic == TOPIC_LIDAR_BYTES)
        snprintf(seen.model, sizeof seen.model, "%s", message->lidar_bytes.model);
    if (message->topic != TOPIC_SCAN)
        return;
    const struct scan_message *scan = &message->scan;
    seen.scans++;
    seen.short_scans += scan->ranges_m.count < 440 || scan->ranges_m.count > 460;
    for (size_t i = 0; i < scan->ranges_m.count; i++)
        if (scan->ranges_m.at[i] > 0)
            add_point(point_towards((struct point){0, 0}, scan->bearings_rad.at[i],
                                    scan->ranges_m.at[i]));
}

/* The bytes arrive intact at any baud rate, so only their content can tell the model. The emulated
 * LDS-03 stays silent, because the driver never comes to start it. */
static void play(const char *name)
{
    const uint8_t *bytes;
    size_t count = read_capture(name, &bytes);
    memset(&seen, 0, sizeof seen);
    testbed_build((struct testbed_plan){"lds03", {"lidar.range_m=12"}});
    testbed_connect();
    bed.listener.send = on_message;
    for (size_t at = 0; at + BYTES_PER_STEP <= count; at += BYTES_PER_STEP) {
        testbed_step(&bed.harness);
        pty_write(&bed.emulator.lidar.pty, bytes + at, BYTES_PER_STEP);
    }
    assert_string_equal(seen.model, "ld06");
    assert_string_equal(bed.warnings, "");
    testbed_close();
}

/* Fits a line to a wall's points, checks that they lie on it, and returns its direction. */
static double straight_wall_deg(struct points *points)
{
    assert_true(points->count > 8 * (size_t)seen.scans);
    double count = (double)points->count, xx = 0, xy = 0, yy = 0;
    struct point mean = {0, 0};
    for (size_t i = 0; i < points->count; i++)
        mean = (struct point){mean.x + points->at[i].x / count, mean.y + points->at[i].y / count};
    for (size_t i = 0; i < points->count; i++) {
        double x = points->at[i].x - mean.x, y = points->at[i].y - mean.y;
        xx += x * x / count;
        xy += x * y / count;
        yy += y * y / count;
    }
    free(points->at);
    double rms_m = sqrt((xx + yy - hypot(xx - yy, 2 * xy)) / 2);
    assert_near(rms_m, 0, 0.015);
    return degrees(atan2(2 * xy, xx - yy) / 2);
}

static void assert_rectangular_room(void)
{
    double right_deg = straight_wall_deg(&seen.walls[RIGHT]);
    assert_near(remainder(straight_wall_deg(&seen.walls[BEHIND]) - right_deg - 90, 180), 0, 1.5);
    assert_near(remainder(straight_wall_deg(&seen.walls[LEFT]) - right_deg, 180), 0, 1.5);
}

TEST(the_short_capture_shows_straight_walls_at_right_angles)
{
    play("ld06_short.bin");
    assert_in_range(seen.scans, 18, 22); /* of 23, less the search and the first, partial one */
    assert_int_equal(seen.short_scans, 0);
    assert_rectangular_room();
}

/* The capture is interrupted in a few places. */
TEST(the_long_capture_shows_the_same_room)
{
    play("ld06_long.bin");
    assert_in_range(seen.scans, 218, 224); /* of 225 */
    assert_in_range(seen.short_scans, 0, 3);
    assert_rectangular_room();
}

RUN_TESTS(cmocka_unit_test(the_short_capture_shows_straight_walls_at_right_angles),
          cmocka_unit_test(the_long_capture_shows_the_same_room))
