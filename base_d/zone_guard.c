#include "base_d/zone_guard.h"

#include "base_d/obstacle_memory.h"

#define EDGE_SPACING_M 0.02 /* between the obstacle points that stand for an edge */
#define EXIT_TOLERANCE_RAD 0.5
/* Of two ways out whose lengths differ by less than this, either is allowed. */
#define EXIT_TIE_M 0.02
#define EXIT_REFRESH_M 0.002 /* the exit is searched again when the robot has moved this far */
#define EXIT_SPEED_MPS 0.1   /* slow enough to stop at once for another zone behind the exit */
/* A pose that wavers across an edge gives no more than one warning in this time. */
#define WARNING_PERIOD_S 10.0

void zone_guard_set_zones(struct zone_guard *guard, const char *boundary, const char *keep_out)
{
    struct error error;
    if (zones_parse(&guard->zones, boundary, keep_out, &error))
        guard->violated = guard->announced = 0; /* the zones may have new numbers */
}

void zone_guard_set_lost(struct zone_guard *guard, bool is_lost)
{
    if (is_lost != guard->is_lost) { /* the pose is about to jump, across zones too */
        guard->has_position = false;
        guard->violated = 0;
    }
    guard->is_lost = is_lost;
}

static void name_first(const struct zone_guard *guard, unsigned set, char name[ZONE_NAME_SIZE])
{
    zones_name(&guard->zones, (size_t)__builtin_ctz(set), name);
}

/* Describes the violation of the first zone in `set`. */
static void describe(const struct zone_guard *guard, unsigned set, char *text, size_t size)
{
    char name[ZONE_NAME_SIZE];
    name_first(guard, set, name);
    bool is_boundary = (size_t)__builtin_ctz(set) < guard->zones.boundaries;
    snprintf(text, size, "the robot is %s %s; %s", is_boundary ? "outside" : "inside", name,
             guard->has_exit ? "it may only take the shortest way out"
                             : "the zones leave no way out, so it stays");
}

static void announce(struct zone_guard *guard, unsigned set, int64_t now_ns,
                     const struct publisher *out)
{
    if (seconds(now_ns - guard->announced_ns) > WARNING_PERIOD_S)
        guard->announced = 0;
    set &= ~guard->announced;
    if (!set)
        return;
    guard->announced |= set;
    guard->announced_ns = now_ns;
    char name[ZONE_NAME_SIZE], text[sizeof guard->reason];
    if (set & guard->violated) {
        describe(guard, set & guard->violated, text, sizeof text);
    } else {
        name_first(guard, set, name);
        snprintf(text, sizeof text, "a pose correction moved the robot across %s", name);
    }
    publish_warning(out, now_ns, "zone_entered", "stopped at %.2f, %.2f: %s", guard->position.x,
                    guard->position.y, text);
}

bool zone_guard_update(struct zone_guard *guard, struct point robot, int64_t now_ns,
                       const struct publisher *out)
{
    if (guard->is_lost)
        return false;
    unsigned before = guard->violated;
    unsigned crossed =
        guard->has_position ? zones_crossed(&guard->zones, guard->position, robot) : 0;
    guard->has_position = true;
    guard->position = robot;
    guard->violated = zones_violated(&guard->zones, robot);
    if (guard->violated && (!before || distance(robot, guard->exit_from) > EXIT_REFRESH_M)) {
        guard->has_exit = zones_nearest_exit(&guard->zones, robot, &guard->exit);
        guard->exit_from = robot;
    }
    *guard->reason = '\0';
    if (guard->violated)
        describe(guard, guard->violated, guard->reason, sizeof guard->reason);
    unsigned entered = (guard->violated | crossed) & ~before;
    announce(guard, entered, now_ns, out);
    return entered != 0;
}

/* The shortest way out of overlapping zones may cross an edge, so no edge counts on that way. */
void zone_guard_add_obstacles(const struct zone_guard *guard, struct pose robot, double radius_m,
                              struct points *obstacles)
{
    if (guard->violated || guard->is_lost)
        return;
    size_t first = obstacles->count;
    zones_add_barriers(&guard->zones, position(robot), radius_m, radius_m + OBSTACLE_RANGE_M,
                       EDGE_SPACING_M, obstacles);
    for (size_t i = first; i < obstacles->count; i++)
        obstacles->at[i] = point_in_frame(robot, obstacles->at[i]);
}

static bool leads_out(const struct zone_guard *guard, double direction_rad)
{
    if (!guard->has_exit)
        return false;
    struct point robot = guard->position;
    if (fabs(wrap_angle(direction_rad - bearing(robot, guard->exit))) < EXIT_TOLERANCE_RAD)
        return true;
    double length_m = distance(robot, guard->exit) + EXIT_TIE_M;
    return !zones_violated(&guard->zones, point_towards(robot, direction_rad, length_m));
}

struct velocity zone_guard_limit(const struct zone_guard *guard, double yaw,
                                 struct velocity command)
{
    if (guard->is_lost && guard->zones.count)
        return (struct velocity){0, command.turn_rad_s};
    if (!guard->violated)
        return command;
    double max_mps = leads_out(guard, command.speed_mps < 0 ? yaw + PI : yaw) ? EXIT_SPEED_MPS : 0;
    return (struct velocity){clamp(command.speed_mps, -max_mps, max_mps), command.turn_rad_s};
}
