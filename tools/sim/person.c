#include "tools/sim/person.h"

#include "tools/sim/world.h"

#define DEFAULT_SPEED_MPS 0.8
/* People come no nearer to the robot's outline than this, and step aside if it comes nearer. */
#define CLEARANCE_M 0.25
#define LEG_DIAMETER_M 0.12
/* Each leg is this far to the side of the centre, and swings this far to the front and the back. */
#define LEG_OFFSET_M 0.095
#define STRIDE_M 1.2
#define MAX_WALK_M 6.0
#define MAX_REST_S 6.0
/* A walk that takes this long is abandoned. */
#define GOAL_TIMEOUT_S 10.0
#define STEERING_STEP_DEG 30
enum { GOAL_CANDIDATES = 4, STEERING_STEPS = 3 };

struct person person_default(void)
{
    return (struct person){NAN, NAN, DEFAULT_SPEED_MPS, .until_s = INFINITY, .legs = true};
}

/* Takes the longest of a few random straight walks, which favours doorways and corridors. */
static void choose_goal(struct person *person, struct world *world, double time_s)
{
    struct point here = {person->x, person->y};
    person->goal = here;
    for (int i = 0; i < GOAL_CANDIDATES; i++) {
        double heading_rad = random_between(&world->random, -PI, PI);
        for (int steps = 1; steps * PERSON_RADIUS_M <= MAX_WALK_M; steps++) {
            struct point p = point_towards(here, heading_rad, steps * PERSON_RADIUS_M);
            if (world_touches_structure(world, p, PERSON_RADIUS_M / 2))
                break;
            if (distance(here, p) > distance(here, person->goal) &&
                !world_touches_structure(world, p, PERSON_RADIUS_M))
                person->goal = p;
        }
    }
    person->rest_until_s = time_s + random_between(&world->random, 0, MAX_REST_S);
    person->goal_until_s = person->rest_until_s + GOAL_TIMEOUT_S;
}

/* Steps in the free direction that is nearest to `heading_rad`, if there is one. The step must end
 * at least `keep_m` from the robot. */
static void step_towards(struct person *person, const struct world *world, double heading_rad,
                         double length_m, struct point robot, double keep_m)
{
    struct point here = {person->x, person->y};
    /* Someone on whom a door has shut may walk out of it. */
    bool caught = world_touches_structure(world, here, PERSON_RADIUS_M) &&
                  !plan_touches(&world->plan, here, PERSON_RADIUS_M, false);
    for (int i = 0; i <= 2 * STEERING_STEPS; i++) {
        int steps = i % 2 ? -(i + 1) / 2 : i / 2;
        double steered_rad = heading_rad + radians(steps * STEERING_STEP_DEG);
        struct point p = point_towards(here, steered_rad, length_m);
        bool blocked = caught ? plan_touches(&world->plan, p, PERSON_RADIUS_M, false)
                              : world_touches_structure(world, p, PERSON_RADIUS_M);
        if (blocked || distance(p, robot) < keep_m)
            continue;
        person->x = p.x;
        person->y = p.y;
        person->heading_rad = steered_rad;
        person->walked_m += length_m;
        return;
    }
}

static void walk(struct person *person, struct world *world, double time_s, double step_s,
                 struct point robot, double keep_m)
{
    struct point here = {person->x, person->y};
    double robot_m = distance(here, robot);
    double length_m = min_d(person->speed_mps * step_s, PERSON_RADIUS_M);
    if (robot_m < keep_m) {
        step_towards(person, world, bearing(robot, here), length_m, robot, robot_m);
        return;
    }
    if (person->follow_m > 0 &&
        world_is_in_view(world, (struct pose){robot.x, robot.y, bearing(robot, here)},
                         robot_m - PERSON_RADIUS_M)) {
        /* A follower who loses sight of the robot goes to where it was last seen. */
        person->goal = robot;
        person->rest_until_s = robot_m > person->follow_m ? time_s : time_s + step_s;
        person->goal_until_s = time_s + GOAL_TIMEOUT_S;
    } else if (time_s >= person->goal_until_s || distance(here, person->goal) <= length_m) {
        choose_goal(person, world, time_s);
    }
    if (time_s >= person->rest_until_s)
        step_towards(person, world, bearing(here, person->goal), length_m, robot, keep_m);
}

void person_advance(struct person *person, struct world *world, double time_s, double step_s,
                    struct point robot, double robot_radius_m)
{
    double keep_m = robot_radius_m + CLEARANCE_M + PERSON_RADIUS_M;
    bool present = time_s >= person->from_s && time_s < person->until_s &&
                   (person->parts[0].present ||
                    distance((struct point){person->x, person->y}, robot) > keep_m);
    if (present && step_s > 0)
        walk(person, world, time_s, step_s, robot, keep_m);
    struct pose body = {person->x, person->y, person->heading_rad};
    for (int i = 0; i < PERSON_PARTS; i++) {
        double offset_m = person->legs ? (2 * i - 1) * LEG_OFFSET_M : 0;
        struct point p = point_from_frame(
            body, (struct point){offset_m * sin(2 * PI * person->walked_m / STRIDE_M), offset_m});
        person->parts[i] =
            (struct obstacle){p.x, p.y, person->legs ? LEG_DIAMETER_M : 2 * PERSON_RADIUS_M,
                              .present = present, .round = true};
    }
}
