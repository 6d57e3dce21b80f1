#include "planner_d/progress_checker.h"

/* Metres and not seconds, so that a robot which waits for a sensor or a stage loses nothing. */
#define SPARE_M 15.0
#define ROUTES 4.0
#define NEWS_M2 0.1

void headway_restart(struct headway *headway)
{
    headway->longest_m = headway->driven_m = 0;
}

void headway_expect(struct headway *headway, const struct poses *route)
{
    headway->longest_m = max_d(headway->longest_m, path_length(route));
}

void headway_note_news(struct headway *headway, const struct situation *situation)
{
    double known_m2 = map_known_m2(&situation->costmap.map);
    if (fabs(known_m2 - headway->known_m2) >= NEWS_M2) {
        headway->known_m2 = known_m2;
        headway->driven_m = 0;
    }
}

bool headway_overdue(struct headway *headway, const struct situation *situation)
{
    struct point robot = position(situation->robot);
    if (headway->longest_m > 0)
        headway->driven_m += distance(headway->was_at, robot);
    headway->was_at = robot;
    return headway->driven_m > SPARE_M + ROUTES * headway->longest_m;
}
