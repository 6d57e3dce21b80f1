#include "planner_d/progress_checker.h"

/* The robot may drive BASE_ALLOWANCE_M plus ROUTE_LENGTH_FACTOR times its longest route. */
#define BASE_ALLOWANCE_M 15.0
#define ROUTE_LENGTH_FACTOR 4.0
/* A smaller increase of the mapped area is not progress. */
#define MIN_PROGRESS_M2 0.1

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
