#include "planner_d/unblock.h"

#include "planner_d/frontier/frontier.h"
#include "planner_d/search/route.h"

/* The temporary marks may be cleared this often before the map has grown by this much. */
enum { MAX_RETRIES = 3 };
#define RETRY_PROGRESS_M2 1.0
/* The map grows by this much only when the robot has got somewhere new. */
#define NEW_FLOOR_M2 3.0
/* Crossings this close together belong to one passage. */
#define SAME_PASSAGE_M 1.2
/* While it waits, the planner searches for a route this often. */
#define ATTEMPT_PERIOD_S 1.0
/* It tries to drive through after it has waited for this long, and then at most this often. */
#define FIRST_TRY_S 4.0
#define TRY_PERIOD_S 15.0
/* This part of the time spent at other passages is taken off the wait at the next one. All waits
 * together thus stay near twice mission.wait_s. Each is still long enough for a look and a try. */
#define SHARED_WAIT_FRACTION 0.5
#define MIN_WAIT_S 15.0
/* A barrier this close to a touched point is the same surface. */
#define SAME_SURFACE_M 0.35
/* A longer time between two attempts was spent elsewhere, and counts as this much waiting. */
#define MAX_COUNTED_S 20.0
/* One try follows the track backwards for this distance. */
#define RETRACED_M 1.5
/* The robot can watch a passage from this close to the planned pose. */
#define WATCH_TOLERANCE_M 0.25

/* A noisy wall can make a door look narrower than it is, and what blocked the robot may have been a
 * person passing by. */
bool unblock_relax(struct mission *mission)
{
    if (costmap_allow_tight(&mission->context.costmap))
        return true;
    double known_m2 = map_known_m2(&mission->context.costmap.map);
    if (known_m2 > mission->retried_at_m2 + RETRY_PROGRESS_M2) {
        mission->retried_at_m2 = known_m2;
        mission->retries = 0;
    }
    if (mission->retries >= MAX_RETRIES || !virtual_obstacles_clear_temporary(&mission->obstacles))
        return false;
    mission->retries++;
    return true;
}

void unblock_restore_caution(struct mission *mission)
{
    if (map_known_m2(&mission->context.costmap.map) > mission->shrunk_at_m2 + NEW_FLOOR_M2)
        mission->obstacles.changed |= contact_guesses_reset(&mission->obstacles.contacts);
}

static bool may_open(enum barrier barrier)
{
    return barrier == BARRIER_ON_TRACK || barrier == BARRIER_MOVABLE;
}

static struct point position_of(const struct mission *mission, const struct crossing *crossing)
{
    return cell_centre(crossing->inside, mission->context.costmap.map.resolution_m);
}

static struct blocked_passages *current_passages(struct mission *mission)
{
    return &mission->passages[mission->phase == MISSION_RETURNING];
}

/* The index of the passage at the point, or their count if the robot has not waited there. */
static size_t find_passage(const struct blocked_passages *passages, struct point p)
{
    size_t i = 0;
    while (i < passages->positions.count && distance(passages->positions.at[i], p) > SAME_PASSAGE_M)
        i++;
    return i;
}

bool unblock_has_timed_out(const struct mission *mission, const struct crossing *crossing)
{
    const struct blocked_passages *passages = &mission->passages[0];
    size_t i = find_passage(passages, position_of(mission, crossing));
    return i < passages->positions.count && passages->waits.at[i].timed_out;
}

struct reachability unblock_reachability(struct mission *mission)
{
    const struct blocked_passages *passages = &mission->passages[0];
    struct points shut = {0};
    for (size_t i = 0; i < passages->positions.count; i++)
        if (passages->waits.at[i].timed_out)
            LIST_ADD(&shut, passages->positions.at[i]);
    struct reachability reachability = reachability_compute_avoiding(
        &mission->context, &mission->obstacles, &shut, SAME_PASSAGE_M);
    free(shut.at);
    return reachability;
}

/* A door that the robot got through earlier may shut again, and then deserves the full time. */
static void restart_clocks(struct blocked_passages *passages, const struct context *context)
{
    double known_m2 = map_known_m2(&context->costmap.map);
    if (known_m2 < passages->known_m2 + NEW_FLOOR_M2)
        return;
    passages->known_m2 = known_m2;
    for (size_t i = 0; i < passages->waits.count; i++)
        if (!passages->waits.at[i].timed_out)
            passages->waits.at[i].waited_s = 0;
}

/* Only the robot's own track proves that a passage was open. Floor that merely looked clear may
 * have held a dark surface all along, and a building can have many of those. Such a passage was
 * already blocked while the robot waited at the others, so that time counts for it too. */
static double wait_limit_s(const struct mission *mission, enum barrier barrier, size_t passage)
{
    double wait_s = mission->context.settings->mission.wait_s, elsewhere_s = 0;
    if (mission->phase == MISSION_RETURNING || barrier == BARRIER_ON_TRACK)
        return wait_s;
    const struct blocked_passages *passages = &mission->passages[0];
    for (size_t i = 0; i < passages->waits.count; i++)
        elsewhere_s += i == passage ? 0 : passages->waits.at[i].waited_s;
    return max_d(wait_s - round(SHARED_WAIT_FRACTION * elsewhere_s), min_d(MIN_WAIT_S, wait_s));
}

/* The base stops before a door or a person. What it has run into is glass or a mirror. */
static bool was_touched(const struct mission *mission, struct point p)
{
    const struct contact_guesses *contacts = &mission->obstacles.contacts;
    for (size_t i = 0; i < contacts->count; i++)
        if (distance(contacts->at[i].touched, p) < SAME_SURFACE_M)
            return true;
    return false;
}

/* The map shows that the passage has opened only if the lidar looks at it from nearby. The robot
 * stays back a little, so that it is not in the way of a door. Returns false if it is there. */
static bool drive_to_watch(struct mission *mission, const struct crossing *crossing)
{
    struct context *context = &mission->context;
    struct pose pose = frontier_approach_pose(
        context, &(struct frontier_cell){crossing->inside, crossing->before});
    double half_fov_rad = radians(context->settings->lidar.fov_deg) / 2;
    double off_axis_rad = fabs(wrap_angle(
        bearing(position(context->robot), position_of(mission, crossing)) - context->robot.yaw));
    bool is_watching = distance(position(context->robot), position(pose)) < WATCH_TOLERANCE_M &&
                       off_axis_rad <= half_fov_rad;
    if (is_watching || !route_plan(context, pose, &mission->monitor.path))
        return false;
    mission->monitor.fixed = true;
    mission_start_route(mission);
    return true;
}

/* The map may still show someone who has left, or a surface that is not in the way. The base goes
 * by the live scans, so it drives through if the passage is open, and stops otherwise. */
static void try_crossing(struct mission *mission, const struct crossing *crossing)
{
    double resolution_m = mission->context.costmap.map.resolution_m;
    struct point before = cell_centre(crossing->before, resolution_m),
                 after = cell_centre(crossing->after, resolution_m);
    struct pose start = {before.x, before.y, bearing(before, after)};
    if (!route_plan(&mission->context, start, &mission->monitor.path))
        mission->monitor.path.count = 0;
    else
        LIST_ADD(&mission->monitor.path, (struct pose){after.x, after.y, start.yaw});
    mission->monitor.fixed = mission->monitor.crosses_obstacles = true;
    mission_publish_route(mission);
}

/* The robot has come here, so its track leads back, whatever the map says. Noise in a wall, or the
 * outline drawn round a contact, can close a tight place behind it. */
static void retrace_track(struct mission *mission)
{
    struct context *context = &mission->context;
    const struct driven_path *path = &context->driven;
    double resolution_m = context->costmap.map.resolution_m;
    size_t first = 0;
    while (first < path->count &&
           !dijkstra_is_settled(&context->search,
                                cell_at(position(path->at[first].pose), resolution_m)))
        first++;
    if (first == path->count || !route_plan(context, path->at[first].pose, &mission->monitor.path))
        mission->monitor.path.count = 0;
    else
        driven_path_retrace(path, first, RETRACED_M, &mission->monitor.path);
    mission->monitor.fixed = mission->monitor.crosses_obstacles = true;
    mission_publish_route(mission);
}

/* Adds the time since the last attempt to the passage, and returns its record. */
static struct passage_wait count_waiting(struct mission *mission, enum barrier barrier,
                                         const struct crossing *crossing)
{
    struct blocked_passages *passages = current_passages(mission);
    double time_s = mission->context.time_s;
    struct point p = position_of(mission, crossing);
    size_t i = find_passage(passages, p);
    restart_clocks(passages, &mission->context);
    double limit_s = wait_limit_s(mission, barrier, i);
    if (i == passages->positions.count) {
        LIST_ADD(&passages->positions, p);
        LIST_ADD(&passages->waits, (struct passage_wait){0});
        passages->next_try_s = time_s + FIRST_TRY_S;
        publish_event(mission->out, mission->now_ns, "info",
                      "the passage near (%.1f, %.1f) is blocked; waiting there for up to %g s", p.x,
                      p.y, limit_s);
    } else if (!passages->waits.at[i].timed_out) {
        double max_s = i == passages->last ? MAX_COUNTED_S : ATTEMPT_PERIOD_S;
        passages->waits.at[i].waited_s += min_d(time_s - passages->last_attempt_s, max_s);
    }
    struct passage_wait *wait = &passages->waits.at[i];
    wait->timed_out |= wait->waited_s >= limit_s;
    if (!wait->timed_out)
        passages->last = i;
    return *wait;
}

bool unblock_wait(struct mission *mission, enum barrier barrier, const struct crossing *crossing)
{
    struct blocked_passages *passages = current_passages(mission);
    double time_s = mission->context.time_s;
    struct passage_wait wait = count_waiting(mission, barrier, crossing);
    if (wait.timed_out)
        return false;
    passages->last_attempt_s = time_s;
    mission->next_attempt_s = time_s + ATTEMPT_PERIOD_S;
    if (barrier != BARRIER_WALL && barrier != BARRIER_ZONE && drive_to_watch(mission, crossing)) {
        if (path_length(&mission->monitor.path) > SAME_PASSAGE_M)
            passages->last = SIZE_MAX; /* the drive there is not waiting */
        return true;
    }
    bool may_retrace = mission->phase == MISSION_RETURNING && barrier != BARRIER_ZONE;
    if ((may_open(barrier) || may_retrace) && time_s >= passages->next_try_s) {
        /* Each try that fails confirms the map, and a try at glass may end in a touch. */
        passages->next_try_s = time_s + max_d(TRY_PERIOD_S, wait.waited_s);
        if (may_open(barrier))
            try_crossing(mission, crossing);
        else
            retrace_track(mission);
    } else {
        mission_stop_robot(mission);
    }
    return true;
}

bool unblock_crossing(struct mission *mission, enum barrier barrier,
                      const struct crossing *crossing)
{
    struct virtual_obstacles *obstacles = &mission->obstacles;
    if (barrier > BARRIER_MOVABLE || barrier == BARRIER_NONE)
        return false;
    if (contact_guesses_shrink_near(&obstacles->contacts, &mission->context.costmap,
                                    position_of(mission, crossing))) {
        obstacles->changed = true;
        mission->shrunk_at_m2 = map_known_m2(&mission->context.costmap.map);
        return true;
    }
    if (barrier == BARRIER_MOVABLE && was_touched(mission, position_of(mission, crossing)))
        return false;
    /* A mark where the robot is waiting was probably left by what it is waiting for. */
    const struct blocked_passages *passages = current_passages(mission);
    bool was_waiting =
        find_passage(passages, position_of(mission, crossing)) < passages->positions.count;
    bool had_timed_out =
        mission->phase == MISSION_RETURNING || unblock_has_timed_out(mission, crossing);
    if (!may_open(barrier) && !was_waiting)
        return false;
    /* When the time runs out, the next cycle looks for another passage. */
    if (!unblock_wait(mission, barrier, crossing))
        return !had_timed_out;
    virtual_obstacles_clear_temporary(obstacles);
    return true;
}
