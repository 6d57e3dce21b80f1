#include "planner_d/progress_checker.h"

/* The robot may drive BASE_ALLOWANCE_M plus ROUTE_LENGTH_FACTOR times its longest route. */
#define BASE_ALLOWANCE_M 15.0
#define ROUTE_LENGTH_FACTOR 4.0
/* A smaller increase of the mapped area is not progress. */
#define MIN_PROGRESS_M2 0.1
/* A goal has come back if it passes this close to a lost one. A frontier that recedes as the robot
 * maps a passage soon moves further than that. */
#define SAME_GOAL_M 0.11
/* Its losses add up until the map has grown by this much. Less comes and goes at a dark surface. */
#define LOST_GOAL_PROGRESS_M2 1.5
/* A goal may be lost this often. A longer frontier promises more, and is worth more attempts,
 * but not for longer than the robot would wait at a door. */
#define MIN_ALLOWED_LOSSES 3.0
#define ALLOWED_LOSSES_PER_M 4.0
/* A frontier that recedes by a cell with each scan is being mapped. Such losses count as one. */
#define MIN_LOSS_INTERVAL_S 0.9

void progress_checker_reset(struct progress_checker *checker)
{
    checker->longest_route_m = checker->driven_m = 0;
}

void progress_checker_add_route(struct progress_checker *checker, const struct poses *route)
{
    checker->longest_route_m = max_d(checker->longest_route_m, path_length(route));
}

void progress_checker_note_map(struct progress_checker *checker, const struct context *context)
{
    double known_m2 = map_known_m2(&context->costmap.map);
    if (known_m2 >= checker->known_m2 + MIN_PROGRESS_M2) {
        checker->known_m2 = known_m2;
        checker->driven_m = 0;
    }
}

bool progress_checker_is_stalled(struct progress_checker *checker, const struct context *context)
{
    struct point robot = position(context->robot);
    if (checker->longest_route_m > 0)
        checker->driven_m += distance(checker->last_position, robot);
    checker->last_position = robot;
    return checker->driven_m > BASE_ALLOWANCE_M + ROUTE_LENGTH_FACTOR * checker->longest_route_m;
}

static struct lost_goal *find_lost_goal(struct progress_checker *checker,
                                        const struct cells *targets, double resolution_m)
{
    for (size_t i = 0; i < checker->lost_goal_count && i < MAX_LOST_GOALS; i++) {
        struct lost_goal *goal = &checker->lost_goals[i];
        if (checker->known_m2 >= goal->known_m2 + LOST_GOAL_PROGRESS_M2)
            continue;
        for (size_t j = 0; j < targets->count; j++)
            if (distance(goal->position, cell_centre(targets->at[j], resolution_m)) < SAME_GOAL_M)
                return goal;
    }
    return NULL;
}

bool progress_checker_note_lost_goal(struct progress_checker *checker,
                                     const struct context *context, const struct cells *targets)
{
    double resolution_m = context->costmap.map.resolution_m;
    struct lost_goal *goal = find_lost_goal(checker, targets, resolution_m);
    if (!goal) {
        goal = &checker->lost_goals[checker->lost_goal_count++ % MAX_LOST_GOALS];
        *goal = (struct lost_goal){cell_centre(targets->at[targets->count / 2], resolution_m),
                                   checker->known_m2, context->time_s, 0, -INFINITY};
    }
    if (context->time_s - goal->counted_s < MIN_LOSS_INTERVAL_S)
        return false;
    goal->counted_s = context->time_s;
    double length_m = (double)targets->count * resolution_m;
    bool has_time = context->time_s - goal->time_s < context->settings->mission.wait_s;
    return ++goal->losses > MIN_ALLOWED_LOSSES + (has_time ? ALLOWED_LOSSES_PER_M * length_m : 0);
}
