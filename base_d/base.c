#include "base_d/base.h"

#include "base_d/front_coverage.h"
#include "base_d/obstacle_memory.h"
#include "base_d/odometry.h"
#include "base_d/path_follower.h"
#include "base_d/recovery.h"
#include "base_d/slip_detector.h"
#include "base_d/watchdog.h"
#include "common/geometry/zones.h"

/* A longer gap between two reports of the wheels gives no licence for a larger jump in speed. */
#define LONGEST_STEP_S 0.2
/* A path that was planned longer ago was planned for somewhere else. */
#define OLDEST_PATH_S 3.0
#define ZONE_SPACING_M 0.02
#define QUIET_S 10.0 /* between two warnings of jumps */
#define BLIND "the lidar is blind ahead"

struct base {
    const struct settings *settings;
    const struct publisher *out;
    struct permit permit;
    struct odometry odometry;
    struct pose odom_frame;
    int64_t epoch, path_id, path_ns, commanded_ns, quiet_until_ns, spins;
    struct obstacles obstacles;
    struct points around;
    struct zones zones;
    struct sight sight;
    struct slip slip;
    struct follower follower;
    struct retreat retreat;
    struct groping groping;
    bool slipped, stuck, gave_up;
    struct velocity command;
};

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct base *base = xcalloc(1, sizeof *base);
    base->settings = base->follower.settings = settings;
    base->out = out;
    base->commanded_ns = -NS_PER_S;
    permit_init(&base->permit, settings, out);
    struct error error;
    zones_parse(&base->zones, settings->mission.boundary, settings->mission.keep_out, &error);
    return base;
}

static void restore(void *core, const struct message *earlier)
{
    struct base *base = core;
    if (earlier->topic == TOPIC_WHEELS && !base->odometry.started) {
        odometry_take(&base->odometry, &earlier->wheels, earlier->stamp_ns, &base->settings->robot);
        base->commanded_ns = earlier->stamp_ns;
    } else if (earlier->topic == TOPIC_ODOM) {
        base->odometry.pose = (struct pose){earlier->odom.x, earlier->odom.y, earlier->odom.yaw};
        base->spins = earlier->odom.spins;
        odom_history_add(&base->odometry.history, earlier->stamp_ns, base->odometry.pose);
    }
}

static void take_wheels(struct base *base, const struct wheels_message *wheels, int64_t stamp_ns)
{
    struct odometry *odometry = &base->odometry;
    if (odometry->started && stamp_ns <= odometry->stamp_ns)
        return;
    if (seconds(stamp_ns - odometry->stamp_ns) > LONGEST_STEP_S)
        base->slip.has_reference = false;
    enum odometry_news news = odometry_take(odometry, wheels, stamp_ns, &base->settings->robot);
    if (news == ODOMETRY_RESET)
        publish_event(base->out, stamp_ns, "warning",
                      "the OpenCR was reset; odometry goes on from where it was");
    if (news == ODOMETRY_JUMP && stamp_ns >= base->quiet_until_ns) {
        publish_event(base->out, stamp_ns, "warning",
                      "left an impossible jump of the wheels or the gyro out of the odometry");
        base->quiet_until_ns = stamp_ns + nanoseconds(QUIET_S);
    }
    struct odom_message odom = {odometry->pose.x,    odometry->pose.y,   odometry->pose.yaw,
                                odometry->speed_mps, odometry->turn_rps, wheels->battery_v,
                                base->spins};
    publish(base->out, &(struct message){TOPIC_ODOM, stamp_ns, .odom = odom});
}

static void take_scan(struct base *base, const struct message *scan)
{
    const struct odom_history *history = &base->odometry.history;
    obstacles_add_scan(&base->obstacles, scan, history, base->settings->robot.radius_m);
    sight_take_scan(&base->sight, scan, base->settings->lidar.fov_deg);
    if (base->retreat.backing)
        base->slip.has_reference = false;
    else
        base->slipped |= slip_take_scan(&base->slip, scan, history);
}

static void take_pose(struct base *base, const struct pose_message *pose)
{
    struct pose odom_frame = odom_frame_of(pose);
    struct poses *path = &base->follower.path;
    /* A loop closure moves the map round the robot, and the path goes with it. */
    for (size_t i = 0; pose->epoch != base->epoch && i < path->count; i++)
        path->at[i] = pose_compose(odom_frame, pose_relative(base->odom_frame, path->at[i]));
    base->odom_frame = odom_frame;
    base->epoch = pose->epoch;
}

/* While the board is away, the scans tell the time. An empty path means stop, and is never old. */
static void take_path(struct base *base, const struct path_message *path, int64_t stamp_ns)
{
    const struct permit *permit = &base->permit;
    int64_t now_ns = permit->now_ns > permit->scan_ns ? permit->now_ns : permit->scan_ns;
    double age_s = seconds(now_ns - stamp_ns);
    if (path->x.count && (fabs(age_s) > OLDEST_PATH_S || stamp_ns < base->path_ns)) {
        publish_event(base->out, now_ns < 0 ? stamp_ns : now_ns, "warning",
                      "refused a path whose stamp is %.1f s off, or older than the last one's",
                      age_s);
        return;
    }
    base->path_id = path->id;
    base->path_ns = stamp_ns < now_ns ? stamp_ns : now_ns;
    base->stuck = false;
    poses_from_columns(&base->follower.path, path->x, path->y, path->yaw);
    follower_start(&base->follower);
}

static void on_message(void *core, const struct message *message)
{
    struct base *base = core;
    struct error error;
    if (message->topic == TOPIC_WHEELS)
        take_wheels(base, &message->wheels, message->stamp_ns);
    else if (message->topic == TOPIC_SCAN)
        take_scan(base, message);
    else if (message->topic == TOPIC_POSE)
        take_pose(base, &message->pose);
    else if (message->topic == TOPIC_PATH)
        take_path(base, &message->path, message->stamp_ns);
    else if (message->topic == TOPIC_ZONES)
        zones_parse(&base->zones, message->zones.boundary, message->zones.keep_out, &error);
    permit_take(&base->permit, message);
}

static void look_around(struct base *base, struct pose robot)
{
    obstacles_around(&base->obstacles, base->odometry.pose, &base->around);
    size_t seen = base->around.count;
    zones_add_edges(&base->zones, position(robot),
                    base->settings->robot.radius_m + OBSTACLE_REACH_M, ZONE_SPACING_M,
                    &base->around);
    for (size_t i = seen; i < base->around.count; i++)
        base->around.at[i] = point_in_frame(robot, base->around.at[i]);
}

static void notice_slip(struct base *base)
{
    if (base->slipped && base->command.speed_mps > 0) {
        publish_event(base->out, base->odometry.stamp_ns, "warning",
                      "the wheels spin against something that the lidar cannot see; backing off");
        base->spins++;
        retreat_start(&base->retreat, base->settings, base->odometry.pose, &base->around);
        base->command = (struct velocity){0, 0}; /* the body is at rest already */
    }
    base->slipped = false;
}

static struct velocity grope(struct base *base, double step_s)
{
    struct velocity wanted = groping_step(&base->groping, base->odometry.pose, step_s);
    if (base->groping.blind_s > base->settings->robot.timeout_s && !base->gave_up) {
        base->gave_up = true;
        publish(base->out, &(struct message){TOPIC_END, base->odometry.stamp_ns,
                                             .end = {BLIND "; clean it, or replace it"}});
    }
    return wanted;
}

/* Sets `*reason` if the robot is doing something other than follow its path. */
static struct velocity choose(struct base *base, struct pose robot, double step_s,
                              const char **reason)
{
    if (base->retreat.backing) {
        struct velocity wanted = retreat_step(&base->retreat, base->odometry.pose, step_s);
        base->stuck = !base->retreat.backing;
        *reason = base->stuck ? NULL : BACKING_OFF;
        return wanted;
    }
    if (base->stuck)
        return (struct velocity){0, 0};
    if (base->follower.state == FOLLOW_DRIVING &&
        sight_is_blind(&base->sight, base->odometry.stamp_ns, base->settings->lidar.fov_deg)) {
        *reason = BLIND;
        return grope(base, step_s);
    }
    return follower_step(&base->follower, robot, &base->around, step_s);
}

static void report(const struct base *base, const char *reason)
{
    static const char *const states[] = {[FOLLOW_IDLE] = "idle",
                                         [FOLLOW_DRIVING] = "following",
                                         [FOLLOW_ARRIVED] = "arrived",
                                         [FOLLOW_BLOCKED] = "blocked"};
    const char *state = base->stuck ? "stuck" : states[base->follower.state];
    struct point obstacle = base->follower.obstacle;
    if (base->stuck)
        obstacle =
            point_from_frame(base->odom_frame, retreat_obstacle(&base->retreat, base->settings));
    struct drive_message drive = {base->command.speed_mps, base->command.turn_rps};
    struct progress_message progress = {base->path_id, reason ? "waiting" : state, reason,
                                        obstacle.x, obstacle.y};
    int64_t now_ns = base->odometry.stamp_ns;
    publish(base->out, &(struct message){TOPIC_DRIVE, now_ns, .drive = drive});
    publish(base->out, &(struct message){TOPIC_PROGRESS, now_ns, .progress = progress});
}

static void update(void *core)
{
    struct base *base = core;
    int64_t now_ns = base->odometry.stamp_ns;
    if (!base->odometry.started || now_ns == base->commanded_ns)
        return;
    double step_s = min_d(seconds(now_ns - base->commanded_ns), LONGEST_STEP_S);
    struct pose robot = pose_compose(base->odom_frame, base->odometry.pose);
    struct hold hold = permit_hold(&base->permit);
    look_around(base, robot);
    notice_slip(base);
    struct velocity wanted = {0, 0};
    if (hold.urgent)
        base->command = wanted;
    if (!hold.reason)
        wanted = choose(base, robot, step_s, &hold.reason);
    base->command = guard_command(base->settings, wanted, base->command, step_s, &base->around);
    base->commanded_ns = now_ns;
    report(base, hold.reason);
}

static void destroy(void *core)
{
    struct base *base = core;
    free(base->obstacles.at);
    free(base->around.at);
    free(base->follower.path.at);
    free(base);
}

const struct stage BASE_STAGE = {
    .name = "base_d",
    .purpose = "Follows the path, keeps the robot safe and reports odometry.",
    .sections = "base|robot",
    .inputs = BASE_INPUTS,
    .create = create,
    .on_message = on_message,
    .update = update,
    .destroy = destroy,
    .restore = restore,
};
