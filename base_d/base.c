#include "base_d/base.h"

#include "base_d/board_checks.h"
#include "base_d/contact_detector.h"
#include "base_d/front_coverage.h"
#include "base_d/obstacle_memory.h"
#include "base_d/odometry.h"
#include "base_d/path_follower.h"
#include "base_d/recovery.h"
#include "base_d/teleop.h"
#include "base_d/watchdog.h"
#include "base_d/zone_guard.h"
#include "common/messages/localization.h"

#include <string.h>

/* The time step is capped, so that a gap between two wheel readings does not allow a large jump in
 * speed. */
#define MAX_STEP_S 0.2
/* An older path is refused: the robot has probably moved since it was planned. */
#define MAX_PATH_AGE_S 3.0
#define MAX_UNMEASURED_SOFT_M 1.2 /* a shorter rug cannot stretch the map by much */
#define BLIND_REASON "the lidar is blind ahead"

struct base {
    const struct settings *settings;
    const struct publisher *out;
    struct watchdog watchdog;
    struct odometry odometry;
    struct board_checks checks;
    struct pose odom_frame;   /* the pose of the odometry frame in the map frame */
    int64_t epoch;            /* of the last `pose` message; a loop closure changes it */
    int64_t path_id, path_ns; /* of the last accepted path */
    int64_t commanded_ns;     /* when the last velocity command was sent */
    int64_t contact_count;
    double spun_m; /* of the latest contact */
    struct obstacle_memory memory;
    struct points obstacles; /* lidar points and zone edges, in the robot frame */
    struct zone_guard zone_guard;
    struct front_coverage coverage;
    struct contact_detector contact_detector;
    struct contact_report contact; /* what the detector has found since the last cycle */
    struct path_follower follower;
    struct teleop teleop;
    struct backup_recovery backup;
    struct spin_recovery spin;
    bool is_lost;  /* as the latest `localization` says; it holds from the next pose on */
    bool has_pose; /* the odometry frame is known */
    bool stuck;    /* the robot has backed up, and waits for a new path */
    bool warned_of_soft_floor;
    bool front_masked;       /* lidar.mask does not let the robot drive */
    bool end_sent;           /* the run was ended because the lidar is blind ahead */
    struct velocity command; /* the last one sent */
};

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct base *base = xcalloc(1, sizeof *base);
    base->settings = base->follower.settings = settings;
    base->out = out;
    base->commanded_ns = -NS_PER_S;
    board_checks_init(&base->checks, &settings->robot, out);
    watchdog_init(&base->watchdog, settings, out);
    zone_guard_set_zones(&base->zone_guard, settings->mission.boundary, settings->mission.keep_out);
    base->front_masked = front_coverage_is_masked(&settings->lidar);
    return base;
}

static void restore(void *core, const struct message *earlier)
{
    struct base *base = core;
    if (earlier->topic == TOPIC_WHEELS && !base->odometry.started) {
        odometry_update(&base->odometry, &earlier->wheels, earlier->stamp_ns,
                        &base->settings->robot);
        base->commanded_ns = earlier->stamp_ns;
    } else if (earlier->topic == TOPIC_ODOM) {
        base->odometry.pose = (struct pose){earlier->odom.x, earlier->odom.y, earlier->odom.yaw};
        base->contact_count = earlier->odom.spins;
        base->spun_m = earlier->odom.spun_m;
        odom_history_add(&base->odometry.history, earlier->stamp_ns, base->odometry.pose);
    }
}

static void on_wheels(struct base *base, const struct wheels_message *wheels, int64_t stamp_ns)
{
    struct odometry *odometry = &base->odometry;
    if (odometry->started && stamp_ns <= odometry->stamp_ns)
        return;
    double step_s = odometry->started ? seconds(stamp_ns - odometry->stamp_ns) : 0;
    enum odometry_status status =
        odometry_update(odometry, wheels, stamp_ns, &base->settings->robot);
    bool continuous = status == ODOMETRY_OK && step_s > 0 && step_s <= MAX_STEP_S;
    contact_detector_add_wheels(&base->contact_detector, wheels, odometry->speed_mps, step_s,
                                continuous, base->settings->robot.wheel_separation_m);
    board_checks_add_wheels(&base->checks, wheels, odometry, status, continuous ? step_s : 0);
    struct odom_message odom = {odometry->pose.x,    odometry->pose.y,     odometry->pose.yaw,
                                odometry->speed_mps, odometry->turn_rad_s, wheels->battery_v,
                                base->contact_count, base->spun_m};
    publish(base->out, &(struct message){TOPIC_ODOM, stamp_ns, .odom = odom});
}

static void on_scan(struct base *base, const struct message *scan)
{
    const struct odom_history *history = &base->odometry.history;
    obstacle_memory_add_scan(&base->memory, scan, history, base->settings->robot.radius_m);
    front_coverage_add_scan(&base->coverage, scan, base->settings->lidar.fov_deg);
    front_coverage_add_rear_scan(&base->teleop.rear, scan, base->settings->lidar.fov_deg);
    board_checks_add_scan(&base->checks, scan);
    if (base->backup.phase != BACKUP_INACTIVE)
        contact_detector_restart(&base->contact_detector);
    else if (base->contact.finding == CONTACT_NONE)
        base->contact = contact_detector_add_scan(&base->contact_detector, scan, history);
}

static void on_pose(struct base *base, const struct pose_message *pose)
{
    struct pose odom_frame = odom_frame_of(pose);
    struct poses *path = &base->follower.path;
    /* A loop closure makes the robot's pose in the map jump. Move the path with the robot, so that
     * it stays in the same position relative to the real obstacles. */
    for (size_t i = 0; pose->epoch != base->epoch && i < path->count; i++)
        path->at[i] = pose_compose(odom_frame, pose_relative(base->odom_frame, path->at[i]));
    if (pose->epoch != base->epoch)
        trail_move(&base->follower.trail, base->odom_frame, odom_frame);
    base->odom_frame = odom_frame;
    base->epoch = pose->epoch;
    base->has_pose = true;
    zone_guard_set_lost(&base->zone_guard, base->is_lost);
}

/* A path from before the robot was carried leads nowhere, and the contact detector would take the
 * change of the scans for spinning wheels. */
static void on_localization(struct base *base, const struct localization_message *message)
{
    base->is_lost = strcmp(message->state, LOCALIZATION_SURE) != 0;
    if (!base->is_lost || base->zone_guard.is_lost)
        return;
    zone_guard_set_lost(&base->zone_guard, true);
    base->follower.path.count = 0;
    path_follower_start(&base->follower);
    contact_detector_restart(&base->contact_detector);
}

/* The current time comes from the scans while the OpenCR is disconnected. An empty path means
 * "stop", so it is accepted at any age. */
static void on_path(struct base *base, const struct path_message *path, int64_t stamp_ns)
{
    const struct watchdog *watchdog = &base->watchdog;
    int64_t now_ns = watchdog->now_ns > watchdog->scan_ns ? watchdog->now_ns : watchdog->scan_ns;
    double age_s = seconds(now_ns - stamp_ns);
    if (path->x.count && (fabs(age_s) > MAX_PATH_AGE_S || stamp_ns < base->path_ns)) {
        publish_event(base->out, now_ns < 0 ? stamp_ns : now_ns, "warning",
                      "refused a path: its timestamp differs from the current time by %.1f s, or "
                      "is older than that of the previous path",
                      age_s);
        return;
    }
    base->path_id = path->id;
    base->path_ns = stamp_ns < now_ns ? stamp_ns : now_ns;
    base->stuck = false;
    poses_from_columns(&base->follower.path, path->x, path->y, path->yaw);
    base->follower.turn_at_end = path->turn_at_end;
    path_follower_start(&base->follower);
}

static void on_teleop(struct base *base, const struct message *teleop)
{
    if (base->odometry.started && teleop_on_message(&base->teleop, teleop, base->odometry.stamp_ns))
        watchdog_pause_for_teleop(&base->watchdog);
}

static void on_message(void *core, const struct message *message)
{
    struct base *base = core;
    if (message->topic == TOPIC_WHEELS)
        on_wheels(base, &message->wheels, message->stamp_ns);
    else if (message->topic == TOPIC_SCAN)
        on_scan(base, message);
    else if (message->topic == TOPIC_POSE)
        on_pose(base, &message->pose);
    else if (message->topic == TOPIC_LOCALIZATION)
        on_localization(base, &message->localization);
    else if (message->topic == TOPIC_PATH)
        on_path(base, &message->path, message->stamp_ns);
    else if (message->topic == TOPIC_TELEOP)
        on_teleop(base, message);
    else if (message->topic == TOPIC_ZONES)
        zone_guard_set_zones(&base->zone_guard, message->zones.boundary, message->zones.keep_out);
    watchdog_on_message(&base->watchdog, message);
}

/* Fills `base->obstacles` for this cycle. `robot` is the pose in the map frame. */
static void collect_obstacles(struct base *base, struct pose robot)
{
    obstacle_memory_in_robot_frame(&base->memory, base->odometry.pose, &base->obstacles);
    zone_guard_add_obstacles(&base->zone_guard, robot,
                             base->settings->robot.radius_m + base->settings->base.margin_m,
                             &base->obstacles);
}

static void check_soft_floor(struct base *base, struct pose robot)
{
    if (base->warned_of_soft_floor ||
        base->contact_detector.unmeasured_soft_m < MAX_UNMEASURED_SOFT_M)
        return;
    base->warned_of_soft_floor = true;
    publish_warning(
        base->out, base->odometry.stamp_ns, "motion_unconfirmed",
        "near (%.1f, %.1f) the robot drove on a soft floor, such as a rug, where the scans could "
        "not measure its motion; if the wheels slipped, the map is too long there",
        robot.x, robot.y);
}

/* A finding is dropped if the robot no longer drives forward, as it may have turned away. */
static void handle_contact(struct base *base, struct pose robot)
{
    struct contact_report contact = base->contact;
    base->contact.finding = CONTACT_NONE;
    if (contact.finding == CONTACT_NONE || base->command.speed_mps <= 0)
        return;
    base->teleop.met_obstacle = base->teleop.active;
    if (contact.finding == CONTACT_UNDECIDED) {
        publish_warning(base->out, base->odometry.stamp_ns, "motion_unconfirmed",
                        "the robot gave up a path, because the scans could not tell whether it "
                        "was moving or held by something that the lidar cannot see");
        path_follower_give_up(&base->follower, point_towards(position(robot), robot.yaw,
                                                             base->settings->robot.radius_m));
        return;
    }
    struct pose odom = base->odometry.pose;
    recovery_backup_start(&base->backup, (struct pose){odom.x, odom.y, contact.heading_rad},
                          contact.spun_m);
    base->command = (struct velocity){0, 0}; /* only the wheels were moving */
}

/* The contact is announced once the robot stands as it met the obstacle. */
static struct velocity back_off(struct base *base, double step_s)
{
    bool was_aligning = base->backup.phase == BACKUP_ALIGNING;
    struct velocity desired = recovery_backup_step(&base->backup, base->settings,
                                                   base->odometry.pose, &base->obstacles, step_s);
    if (was_aligning && base->backup.phase != BACKUP_ALIGNING) {
        base->contact_count++;
        base->spun_m = base->backup.spun_m;
        publish_warning(base->out, base->odometry.stamp_ns, "contact",
                        "%lld %s so far: the wheels spin against something that the lidar cannot "
                        "see, and the robot backs off",
                        (long long)base->contact_count,
                        base->contact_count == 1 ? "contact" : "contacts");
    }
    base->stuck = base->backup.phase == BACKUP_INACTIVE;
    return desired;
}

static struct velocity spin_while_blind(struct base *base, double step_s)
{
    struct velocity desired = recovery_spin_step(&base->spin, base->odometry.pose, step_s);
    if (base->spin.blind_s > base->settings->robot.patience_s && !base->end_sent) {
        base->end_sent = true;
        publish(base->out,
                &(struct message){TOPIC_END, base->odometry.stamp_ns,
                                  .end = {BLIND_REASON "; clean it, and run `gradex doctor`"}});
    }
    return base->end_sent ? (struct velocity){0, 0} : desired;
}

/* No turn can help, so the run ends at once. */
static struct velocity refuse_mask(struct base *base)
{
    if (!base->end_sent)
        publish(base->out, &(struct message){TOPIC_END, base->odometry.stamp_ns,
                                             .end = {"lidar.mask " FRONT_MASKED_ADVICE}});
    base->end_sent = true;
    return (struct velocity){0, 0};
}

static struct velocity follow_path(struct base *base, struct pose robot, double step_s)
{
    struct path_follower *follower = &base->follower;
    if (base->contact_detector.checking && follower->state == FOLLOW_DRIVING)
        return (struct velocity){base->command.speed_mps, 0};
    trail_add(&follower->trail, position(robot));
    int64_t abandoned_turns = follower->abandoned_turns;
    follower->sidestep =
        contact_detector_sidestep(&base->contact_detector, base->odometry.pose.yaw);
    struct velocity desired = path_follower_step(follower, robot, &base->obstacles, step_s);
    if (follower->abandoned_turns > abandoned_turns)
        publish_event(base->out, base->odometry.stamp_ns, "warning",
                      "gave up a turn to look around at %.2f, %.2f, because the robot did not turn",
                      robot.x, robot.y);
    return desired;
}

/* Returns the velocity of the active behaviour: a recovery or the path follower. Sets `*reason`
 * during a recovery. */
static struct velocity select_velocity(struct base *base, struct pose robot, double step_s,
                                       const char **reason)
{
    if (base->backup.phase != BACKUP_INACTIVE) {
        struct velocity desired = back_off(base, step_s);
        *reason = base->stuck ? NULL : BACKING_OFF;
        return desired;
    }
    if (base->stuck)
        return (struct velocity){0, 0};
    if (base->front_masked) {
        *reason = BLIND_REASON;
        return refuse_mask(base);
    }
    if (base->follower.state == FOLLOW_DRIVING &&
        front_coverage_is_blind(&base->coverage, base->odometry.stamp_ns,
                                base->settings->lidar.fov_deg)) {
        *reason = BLIND_REASON;
        return spin_while_blind(base, step_s);
    }
    return follow_path(base, robot, step_s);
}

/* The robot backs off from a contact as usual, but only while the user holds the control. */
static struct velocity drive_by_hand(struct base *base, double step_s, const char **reason)
{
    if (base->backup.phase != BACKUP_INACTIVE) {
        *reason = BACKING_OFF;
        return back_off(base, step_s);
    }
    int64_t now_ns = base->odometry.stamp_ns;
    bool is_blind = base->front_masked ||
                    front_coverage_is_blind(&base->coverage, now_ns, base->settings->lidar.fov_deg);
    struct teleop_situation situation = {base->settings,  now_ns,   base->odometry.pose.yaw,
                                         base->command,   is_blind, &base->contact_detector,
                                         &base->obstacles};
    struct velocity desired = teleop_step(&base->teleop, &situation, reason);
    const struct zone_guard *guard = &base->zone_guard;
    if (guard->violated)
        *reason = guard->reason;
    else if (guard->is_lost && guard->zones.count)
        *reason = "the robot may only turn until it knows where the zones are";
    return desired;
}

static void publish_command(const struct base *base, const char *reason)
{
    static const char *const states[] = {[FOLLOW_IDLE] = "idle",
                                         [FOLLOW_DRIVING] = "following",
                                         [FOLLOW_ARRIVED] = "arrived",
                                         [FOLLOW_BLOCKED] = "blocked"};
    const char *state = base->stuck ? "stuck" : states[base->follower.state];
    struct point obstacle = base->follower.obstacle;
    if (base->stuck)
        obstacle = point_from_frame(base->odom_frame,
                                    recovery_backup_obstacle(&base->backup, base->settings));
    struct drive_message drive = {base->command.speed_mps, base->command.turn_rad_s};
    if (reason)
        state = "waiting";
    else if (base->zone_guard.violated)
        reason = base->zone_guard.reason; /* the state still follows the path out */
    struct progress_message progress = {base->path_id, state, reason, obstacle.x, obstacle.y};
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
    double step_s = min_d(seconds(now_ns - base->commanded_ns), MAX_STEP_S);
    struct pose robot = pose_compose(base->odom_frame, base->odometry.pose);
    struct stop_status stop = watchdog_check(&base->watchdog);
    if (base->checks.servos.fault)
        stop = (struct stop_status){"the robot moves in the wrong direction", true};
    bool entered_zone =
        base->has_pose && zone_guard_update(&base->zone_guard, position(robot), now_ns, base->out);
    collect_obstacles(base, robot);
    handle_contact(base, robot);
    check_soft_floor(base, robot);
    struct velocity desired = {0, 0};
    if (teleop_expire(&base->teleop, now_ns) || stop.emergency || entered_zone)
        base->command = desired;
    if (!stop.reason && !entered_zone)
        desired = select_velocity(base, robot, step_s, &stop.reason);
    else if (stop.only_paused && base->teleop.active && !entered_zone)
        desired = drive_by_hand(base, step_s, &stop.reason);
    desired = board_checks_limit(&base->checks, desired, &base->obstacles);
    double margin_m =
        stop.reason ? base->settings->base.margin_m : path_follower_margin_m(&base->follower);
    base->command = collision_monitor_limit(base->settings, desired, base->command, step_s,
                                            &base->obstacles, margin_m);
    base->command = zone_guard_limit(&base->zone_guard, robot.yaw, base->command);
    base->commanded_ns = now_ns;
    publish_command(base, stop.reason);
}

static void destroy(void *core)
{
    struct base *base = core;
    free(base->memory.at);
    free(base->obstacles.at);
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
