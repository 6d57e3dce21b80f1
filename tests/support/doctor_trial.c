#include "tests/support/doctor_trial.h"

#include "tests/support/testbed.h"
#include "tools/cli/doctor/doctor.h"

#define ASKED_CLEAR_M 0.35 /* around the robot's body */
#define START_GAP_M 0.7    /* from the start to any surface; enough for a Waffle Pi */
#define MAX_WALL_M 3.0     /* the manual asks for a wall within this distance */
#define MAX_YAW_ERROR_DEG 5

static struct point origin;
static double reach_m;

static int64_t step_and_measure(struct driver_harness *harness)
{
    reach_m = max_d(reach_m, distance(origin, position(bed.body->pose)));
    return testbed_step(harness);
}

/* A hall shows one wall or a corner, and a corridor is too long for its ends to be in range from
 * most starts. Half of the starts face along or across the walls, as people put a robot down. */
static struct pose choose_place(struct testbed_plan *plan, enum trial_place place,
                                struct random *random)
{
    static const struct {
        double length_m[2], width_m[2];
    } sizes[TRIAL_PLACES] = {{{2, 6}, {2, 5}}, {{12, 24}, {8, 14}}, {{20, 40}, {1.5, 2.6}}};
    plan->length_m = random_between(random, sizes[place].length_m[0], sizes[place].length_m[1]);
    plan->width_m = random_between(random, sizes[place].width_m[0], sizes[place].width_m[1]);
    plan->length_m = ceil(plan->length_m * 10) / 10;
    plan->width_m = ceil(plan->width_m * 10) / 10;
    struct pose start;
    start.x = random_between(random, START_GAP_M, plan->length_m - START_GAP_M);
    start.y = random_between(random, START_GAP_M, min_d(plan->width_m - START_GAP_M, MAX_WALL_M));
    start.yaw = random_between(random, -PI, PI);
    if (random_below(random, 2))
        start.yaw = round(start.yaw / (PI / 2)) * (PI / 2);
    return start;
}

/* Half of the places are bare. The others have boxes and thin legs near the robot. */
static void choose_furniture(char *yaml, size_t size, const struct testbed_plan *plan,
                             struct random *random)
{
    size_t count = random_below(random, 2) ? 0 : 1 + random_below(random, 8), used = 0;
    for (size_t i = 0; i < count; i++) {
        double side_m = random_below(random, 2) ? 0.04 : random_between(random, 0.2, 0.9);
        double away_m = START_GAP_M + side_m + random_between(random, 0, 2.5);
        struct point at =
            point_towards(position(*plan->start), random_between(random, -PI, PI), away_m);
        if (at.x > 0 && at.x < plan->length_m && at.y > 0 && at.y < plan->width_m)
            used += (size_t)snprintf(yaml + used, size - used,
                                     "{x: %.2f, y: %.2f, width: %.2f, height: %.2f, yaw: %.2f},",
                                     at.x, at.y, side_m, side_m, random_between(random, 0, PI));
    }
}

static void build(int64_t seed, enum trial_place place, struct random *random)
{
    static const char *const lidars[] = {"lds01", "lds02",      "lds03",
                                         "ld06",  "rplidar_a1", "rplidar_c1"};
    char furniture[1024] = "", seed_setting[32];
    snprintf(seed_setting, sizeof seed_setting, "run.seed=%lld", (long long)seed);
    struct testbed_plan plan = {lidars[random_below(random, COUNT_OF(lidars))],
                                {seed_setting, "sim.drift=true"},
                                furniture};
    plan.settings[2] = random_below(random, 4) ? NULL : "waffle_pi";
    struct pose start = choose_place(&plan, place, random);
    plan.start = &start;
    choose_furniture(furniture, sizeof furniture, &plan, random);
    testbed_build(plan);
    struct sim_settings *errors = &bed.emulator.settings.sim;
    errors->lidar_gaps = random_below(random, 2) ? 0.15 : 0;
    errors->wheel_mismatch = random_between(random, -0.02, 0.02);
    bed.emulator.settings.lidar.yaw_deg = random_between(random, -3, 3);
    struct rug carpet = {start.x, start.y, 3, 3};
    carpet.slip = random_between(random, 0, 0.2);
    carpet.turn_slip = random_between(random, 0, 0.3);
    if (!random_below(random, 4))
        LIST_ADD(&bed.world.rugs, carpet);
}

static void add_people(struct random *random)
{
    while (bed.world.people.count < 3) {
        struct point at = point_towards(position(bed.body->pose), random_between(random, -PI, PI),
                                        random_between(random, 0.9, 3));
        struct person person = person_default();
        person.x = at.x;
        person.y = at.y;
        person.legs = random_below(random, 2);
        if (!world_touches_structure(&bed.world, at, PERSON_RADIUS_M))
            LIST_ADD(&bed.world.people, person);
    }
}

/* Gives the robot its fault, and returns the words that a right report contains. */
static const char *add_fault(enum trial_robot robot, struct random *random)
{
    bool left = random_below(random, 2);
    switch (robot) {
    case TRIAL_LIDAR_ROTATED:
        bed.emulator.settings.lidar.yaw_deg +=
            left ? 90 * (double)(1 + random_below(random, 3)) : random_between(random, 20, 340);
        return "lidar.yaw_deg=";
    case TRIAL_SERVOS_SWAPPED:
        testbed_inject((struct inject_message){"servos_swapped"});
        if (left) /* it then drives forward, and turns the wrong way */
            testbed_inject((struct inject_message){"servo_reversed", .value = 3});
        return "so the servos are swapped";
    case TRIAL_SERVO_REVERSED:
        testbed_inject((struct inject_message){"servo_reversed", .value = left ? 1 : 2});
        return left ? "the left servo is reversed" : "the right servo is reversed";
    case TRIAL_IMU_DEAD:
        testbed_inject((struct inject_message){"imu_dead"});
        return "its IMU stays dead";
    default:
        if (robot == TRIAL_AMONG_PEOPLE)
            add_people(random);
        return "lidar and odometry agree";
    }
}

struct doctor_trial doctor_trial_run(int64_t seed, enum trial_robot robot)
{
    struct random random = random_seeded(seed, "doctor");
    struct doctor_trial trial = {(enum trial_place)(seed % TRIAL_PLACES)};
    build(seed, trial.place, &random);
    const char *expected = add_fault(robot, &random);
    origin = position(bed.body->pose);
    reach_m = 0;
    FILE *out = fmemopen(trial.report, sizeof trial.report, "w");
    bool passed = doctor_examine(&bed.settings, bed.folder, true, step_and_measure, out);
    fclose(out);
    const char *advice = strstr(trial.report, "lidar.yaw_deg=");
    if (advice)
        trial.yaw_error_deg = fabs(remainder(
            strtod(strchr(advice, '=') + 1, NULL) - bed.emulator.settings.lidar.yaw_deg, 360));
    trial.reach_m = reach_m;
    bool right = strstr(trial.report, expected) &&
                 passed == (robot == TRIAL_HEALTHY || robot == TRIAL_AMONG_PEOPLE) &&
                 trial.yaw_error_deg <= MAX_YAW_ERROR_DEG;
    if (bed.body->collisions || reach_m > ASKED_CLEAR_M)
        trial.outcome = TRIAL_WRONG;
    else if (strstr(trial.report, "cannot tell") ||
             (robot == TRIAL_AMONG_PEOPLE && strstr(trial.report, "clear the floor")))
        trial.outcome = TRIAL_CANNOT_TELL;
    else
        trial.outcome = right ? TRIAL_RIGHT : TRIAL_WRONG;
    testbed_close();
    return trial;
}
