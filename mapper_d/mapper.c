#include "mapper_d/mapper.h"
#include "common/messages/finish.h"

#include "common/geometry/odom_history.h"
#include "mapper_d/doors.h"
#include "mapper_d/false_floor.h"
#include "mapper_d/frontend/deskew.h"
#include "mapper_d/frontend/dynamic_filter.h"
#include "mapper_d/frontend/far_returns.h"
#include "mapper_d/frontend/lidar_odometry.h"
#include "mapper_d/frontend/normals.h"
#include "mapper_d/frontend/odometry_monitor.h"
#include "mapper_d/frontend/scan_matcher.h"
#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/map_verdict.h"
#include "mapper_d/sessions/atlas.h"
#include "mapper_d/sessions/carry_detector.h"
#include "mapper_d/sessions/restart.h"
#include "mapper_d/storage/saved_map.h"
#include "mapper_d/storage/state_publisher.h"
#include "mapper_d/wheel_slip.h"

#include <string.h>

/* Odometry is not used for a larger step between two scans. */
#define MAX_ODOM_DELTA_M 5.0
/* The time between two scans is clamped to this, because the stamps in imported logs may stand
 * still, run backwards or jump. */
#define MAX_SCAN_INTERVAL_S 2.0
/* Constant-velocity de-skewing replaces de-skewing by odometry only if it matches this many times
 * as many surfels. */
#define MIN_DESKEW_SCORE_RATIO 1.2
/* The bound on the false odometry before a contact if the base gives none, as in older logs. */
#define UNKNOWN_SPUN_M 0.5
/* The far part of the grid is updated at most this often. It is most of the cells that a scan
 * touches, so this bounds the processor time and the size of the log. */
#define FAR_UPDATE_PERIOD_S 0.55
/* A restarted mapper goes on without odometry if none has come after this many scans. */
enum { MAX_SKIPPED_SCANS = 5 };
/* The robot is lost when more scans in a row than this contradict the last trusted one. */
enum { MAX_HELD_SCANS = 3 };

struct mapper {
    const struct publisher *out;
    bool localize;
    struct odom_history odometry;
    struct odometry_monitor monitor;
    /* The pose of the odometry frame in the map frame at the start. Without localization it holds
     * for the whole run. */
    struct pose odom_frame;
    struct deskewed_scan scan; /* the latest scan, in the robot frame */
    struct surfels surfels;    /* of that scan */
    struct far_returns far;
    int64_t far_drawn_ns; /* the stamp of the last scan that was drawn to its full range */
    struct slam_state state;
    struct saved_map saved; /* from --map, or from before a restart */
    struct state_publisher state_publisher;
    struct atlas atlas;
    struct carry_detector carry_detector;
    /* Scans that the detector suspects. SLAM does not get them, and they are not drawn. */
    struct {
        int64_t stamp_ns;
        struct pose odom;
    } held[MAX_HELD_SCANS];
    size_t held_count;
    struct doors doors;
    struct {
        int64_t stamp_ns;
        struct pose odom;
        struct pose velocity; /* during the scan, as the motion from one scan to the next */
        bool had_odom;
    } last;                /* the state at the previous scan */
    int64_t epoch;         /* rises each time a rebuilt map replaces the active one */
    int64_t spins;         /* the count of wheel slips in the latest odometry message */
    int64_t first_odom_ns; /* the stamp of the first odometry message */
    int scans_to_skip;     /* at most this many, while it waits for odometry after a restart */
    bool has_spins;        /* an odometry message has set that count */
    bool has_contact;      /* it has risen since the last scan */
    struct {
        struct pose odom;
        double spun_m;
    } contact; /* as that odometry message gave it */
    bool send_full_map, warned_full, warned_uncertain;
};

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct mapper *mapper = xcalloc(1, sizeof *mapper);
    mapper->out = out;
    mapper->localize = settings->mapper.localize;
    mapper->odom_frame = (struct pose){settings->mapper.origin_x_m, settings->mapper.origin_y_m,
                                       settings->mapper.origin_yaw_rad};
    mapper->send_full_map = true;
    map_builder_init(&mapper->state.builder, settings);
    return mapper;
}

/* Between two publishers, `odom` is interpolated and belongs to neither. */
static void start_graph(struct mapper *mapper, struct pose odom, enum odometry_fault fault,
                        int64_t stamp_ns)
{
    bool jumps = fault == ODOMETRY_RESET || fault == ODOMETRY_TWO_PUBLISHERS;
    slam_init(&mapper->state.slam,
              pose_compose(mapper->odom_frame, jumps ? mapper->monitor.first : odom));
    drawn_poses_copy(&mapper->state.builder.active.drawn_poses, &mapper->state.slam.graph);
    mapper->last.stamp_ns = stamp_ns;
    mapper->last.odom = odom;
    mapper->last.had_odom = true;
    double restored_m2 = map_known_m2(&mapper->state.builder.restored);
    if (restored_m2 > 0 && mapper->saved.graph.nodes.count == 0)
        publish_warning(
            mapper->out, stamp_ns, "mapper_restarted",
            "mapper_d was restarted after mapping %.0f m2, and cannot correct that part "
            "or the earlier poses; walls may be doubled where the two parts meet",
            restored_m2);
}

/* Extracts the surfels of the scan. A sudden change in odometry may be a fault, which would distort
 * the de-skewed scan. In that case constant-velocity de-skewing is tried too. */
static void extract_surfels(struct mapper *mapper, const struct message *scan,
                            struct odom_delta delta)
{
    const struct local_slam *frontend = &mapper->state.slam.frontend;
    normals_estimate(&mapper->surfels, &mapper->scan);
    if (!scan->scan.ages_s.count ||
        !scan_matcher_guesses_differ(delta.motion, frontend->last_motion))
        return;
    double matched = local_slam_fit_motion(frontend, &mapper->surfels, delta.motion).matched;
    deskew_by_constant_velocity(&mapper->scan, scan,
                                (struct odom_delta){frontend->last_motion, delta.duration_s});
    normals_estimate(&mapper->surfels, &mapper->scan);
    if (local_slam_fit_motion(frontend, &mapper->surfels, frontend->last_motion).matched >
        MIN_DESKEW_SCORE_RATIO * matched)
        return;
    deskew_by_odometry(&mapper->scan, scan, &mapper->odometry, &frontend->odometry);
    normals_estimate(&mapper->surfels, &mapper->scan);
}

/* Tells the monitor what scan matching has made of the odometry step `delta`, which ends at `odom`.
 */
static void judge_odometry(struct mapper *mapper, int64_t stamp_ns, struct pose odom,
                           struct odom_delta delta, enum odometry_fault fault)
{
    const struct local_slam *frontend = &mapper->state.slam.frontend;
    if (frontend->odom_rejected && odometry_stands(delta.motion)) {
        odometry_monitor_set_frozen(&mapper->monitor, odom);
        fault = ODOMETRY_FROZEN;
    }
    struct motion_comparison step = {odometry_corrected(&frontend->odometry, delta),
                                     frontend->last_motion, frontend->lidar_motion.covariance,
                                     delta.duration_s};
    odometry_monitor_report(&mapper->monitor, fault, stamp_ns, step, mapper->out);
    mapper->last.had_odom = fault == ODOMETRY_SOUND;
}

/* Runs SLAM on the scan, without the objects that may be moving. */
static void track(struct mapper *mapper, const struct message *scan, struct pose odom,
                  enum odometry_fault fault)
{
    const struct local_slam *frontend = &mapper->state.slam.frontend;
    int64_t stamp_ns = scan->stamp_ns;
    struct odom_delta delta = {
        pose_relative(mapper->last.odom, odom),
        clamp(seconds(stamp_ns - mapper->last.stamp_ns), 0, MAX_SCAN_INTERVAL_S)};
    bool odom_usable = mapper->last.had_odom && fault == ODOMETRY_SOUND &&
                       hypot(delta.motion.x, delta.motion.y) < MAX_ODOM_DELTA_M;
    const struct grid_buffer *active = &mapper->state.builder.active;
    struct pose previous_pose = slam_state_robot(&mapper->state);
    struct pose motion = delta.motion;
    struct odom_delta velocity = {mapper->last.velocity, delta.duration_s};
    if (odom_usable)
        extract_surfels(mapper, scan, delta);
    else
        motion = lidar_odometry_deskew(&mapper->scan, &mapper->surfels, scan, &velocity, frontend);
    dynamic_filter_apply(&mapper->surfels, active->occupancy, pose_compose(previous_pose, motion));
    struct slam_update update =
        slam_history_add_scan(&mapper->state.history, &mapper->state.slam, stamp_ns,
                              &mapper->surfels, odom_usable ? &delta : NULL);
    slam_state_apply(&mapper->state, update);
    if (update.submap_finished && !mapper->warned_uncertain)
        mapper->warned_uncertain = map_verdict_notify_early(&mapper->state, stamp_ns, mapper->out);
    if (frontend->odom_rejected)
        deskew_by_constant_velocity(&mapper->scan, scan,
                                    (struct odom_delta){frontend->last_motion, delta.duration_s});
    judge_odometry(mapper, stamp_ns, odom, delta, fault);
    mapper->last.velocity = odom_usable ? frontend->last_motion : velocity.motion;
}

/* Gives the held scans their poses, by odometry from the last scan that SLAM has placed. */
static void release_held_scans(struct mapper *mapper)
{
    struct slam_state *state = &mapper->state;
    for (size_t i = 0; i < mapper->held_count; i++) {
        struct anchored_pose anchor = slam_robot_pose(&state->slam);
        anchor.local =
            pose_compose(anchor.local, pose_relative(mapper->last.odom, mapper->held[i].odom));
        trajectory_add(&state->trajectory, mapper->held[i].stamp_ns, anchor, &state->slam.graph,
                       mapper->out);
        state->builder.keyframes.offered_scans++;
    }
    if (mapper->held_count) /* a roll-back counts on one pose for each of its scans */
        slam_history_clear(&state->history);
    mapper->held_count = 0;
}

/* Tells the readers that all of the map has moved. */
static void begin_epoch(struct mapper *mapper, int64_t stamp_ns)
{
    mapper->epoch++;
    mapper->send_full_map = true;
    trajectory_publish(&mapper->state.trajectory, &mapper->state.slam.graph, stamp_ns, mapper->out);
}

/* Starts a temporary map. Its frame continues the old one, and it keeps the odometry model. */
static void lose_track(struct mapper *mapper, struct pose odom, int64_t stamp_ns)
{
    struct slam *slam = &mapper->state.slam;
    struct odometry_model model = slam->frontend.odometry;
    struct pose robot =
        pose_compose(slam_state_robot(&mapper->state), pose_relative(mapper->last.odom, odom));
    mapper->odom_frame = pose_compose(robot, pose_inverse(odom));
    atlas_search_again(&mapper->atlas, &mapper->state, stamp_ns, mapper->out);
    start_graph(mapper, odom, ODOMETRY_SOUND, stamp_ns);
    slam->frontend.odometry = model;
    slam->graph.calibration = model.calibration;
    slam->graph.lidar_yaw_rad = model.lidar.yaw_rad;
    mapper->doors.tracked.count = 0;
    mapper->has_contact = false;
    mapper->epoch++;
    mapper->send_full_map = true;
}

/* Returns true if the scan must be held back, because the robot may have been carried. */
static bool hold_scan(struct mapper *mapper, struct pose odom, enum odometry_fault fault,
                      int64_t stamp_ns)
{
    if (!mapper->last.had_odom || fault != ODOMETRY_SOUND ||
        !carry_detector_suspects(&mapper->carry_detector, &mapper->scan,
                                 pose_relative(mapper->last.odom, odom), mapper->held_count > 0,
                                 &mapper->state.slam.frontend))
        return false;
    if (mapper->held_count == MAX_HELD_SCANS) {
        lose_track(mapper, odom, stamp_ns);
        return false;
    }
    mapper->held[mapper->held_count].stamp_ns = stamp_ns;
    mapper->held[mapper->held_count++].odom = odom;
    return true;
}

/* Processes one scan, and returns the robot's pose in the active map. */
static struct pose localize_scan(struct mapper *mapper, const struct message *scan,
                                 struct pose odom, enum odometry_fault fault)
{
    int64_t stamp_ns = scan->stamp_ns;
    struct slam *slam = &mapper->state.slam;
    struct map_builder *builder = &mapper->state.builder;
    if (slam->graph.nodes.count == 0)
        start_graph(mapper, odom, fault, stamp_ns);
    release_held_scans(mapper);
    track(mapper, scan, odom, fault);
    carry_detector_trust(&mapper->carry_detector, &mapper->scan);
    if (map_builder_rebuild_step(builder, slam))
        begin_epoch(mapper, stamp_ns);
    struct anchored_pose anchor = slam_robot_pose(slam);
    struct pose robot = drawn_poses_resolve(&builder->active.drawn_poses, anchor);
    keyframes_add_if_due(&builder->keyframes, &mapper->scan, anchor, robot,
                         occupancy_map(builder->active.occupancy)->known_cells);
    trajectory_add(&mapper->state.trajectory, stamp_ns, anchor, &slam->graph, mapper->out);
    if (mapper->saved.graph.nodes.count) {
        restart_join_saved(&mapper->state, &mapper->saved, mapper->out);
        begin_epoch(mapper, stamp_ns);
    } else if (mapper->has_contact) {
        double since_m = max_d(pose_relative(mapper->contact.odom, odom).x, 0);
        wheel_slip_undo(&mapper->state, mapper->contact.spun_m + since_m, mapper->out);
    }
    if (mapper->atlas.localizer &&
        atlas_add_scan(&mapper->atlas, &mapper->state, &mapper->scan, stamp_ns, mapper->out)) {
        mapper->doors.tracked.count = 0;
        begin_epoch(mapper, stamp_ns);
    }
    return slam_state_robot(&mapper->state);
}

static void publish_map(struct mapper *mapper, int64_t stamp_ns)
{
    contact_layer_publish(&mapper->state.contacts, &mapper->state.builder,
                          &mapper->state.trajectory, mapper->send_full_map, stamp_ns, mapper->out);
    mapper->send_full_map = false;
}

/* The first scan after a contact finds the robot still at the obstacle. */
static void add_contact(struct mapper *mapper, struct pose robot, int64_t stamp_ns)
{
    struct anchored_pose anchor = {CONTACT_IN_MAP_FRAME, robot};
    if (mapper->localize) {
        anchor = slam_robot_pose(&mapper->state.slam);
        false_floor_check_contact(&mapper->state, position(robot));
    }
    if (contact_layer_add(&mapper->state.contacts, anchor))
        mapper->send_full_map = true;
    else
        publish_warning(mapper->out, stamp_ns, "too_many_contacts",
                        "the map shows only the first %d obstacles that the robot touched",
                        MAX_CONTACTS);
    mapper->has_contact = false;
}

/* After a restart, the robot's pose is the last published one plus the odometry since. A scan from
 * before the first new odometry would be placed where the robot was when the old process died. */
static bool waits_for_odometry(struct mapper *mapper, int64_t stamp_ns)
{
    if (mapper->has_spins && stamp_ns >= mapper->first_odom_ns)
        mapper->scans_to_skip = 0;
    if (mapper->scans_to_skip == 0)
        return false;
    mapper->scans_to_skip--;
    return true;
}

/* Returns the scan without its false far returns, and decides how its far part is used. */
static struct message weigh_far_returns(struct mapper *mapper, const struct message *scan)
{
    struct message filtered = *scan;
    filtered.scan = far_returns_filter(&mapper->far, scan->scan);
    mapper->scan.far_noise = mapper->far.noise;
    mapper->scan.near_only =
        mapper->far_drawn_ns &&
        fabs(seconds(scan->stamp_ns - mapper->far_drawn_ns)) < FAR_UPDATE_PERIOD_S;
    if (!mapper->scan.near_only)
        mapper->far_drawn_ns = scan->stamp_ns;
    return filtered;
}

/* Publishes the state that a later run can go on from. That is never a temporary map, and a frozen
 * map has no new state. */
static void publish_state(struct mapper *mapper, int64_t stamp_ns)
{
    const struct atlas *atlas = &mapper->atlas;
    if (!atlas->frozen)
        state_publisher_send_if_due(&mapper->state_publisher,
                                    atlas->localizer ? &atlas->known : &mapper->state,
                                    mapper->epoch, stamp_ns, mapper->out);
}

static void publish_pose(struct mapper *mapper, struct pose scan_frame, struct pose odom,
                         int64_t stamp_ns)
{
    struct pose robot = pose_graph_robot_pose(&mapper->state.slam.graph, scan_frame);
    struct pose_message pose = {robot.x, robot.y,  robot.yaw,    odom.x,
                                odom.y,  odom.yaw, mapper->epoch};
    publish(mapper->out, &(struct message){TOPIC_POSE, stamp_ns, .pose = pose});
}

static void on_scan(struct mapper *mapper, const struct message *raw)
{
    const struct message filtered = weigh_far_returns(mapper, raw), *scan = &filtered;
    int64_t stamp_ns = scan->stamp_ns;
    const struct odometry_model *model = &mapper->state.slam.frontend.odometry;
    struct pose odom = odom_history_at(&mapper->odometry, odometry_scan_time_ns(model, stamp_ns));
    deskew_by_odometry(&mapper->scan, scan, &mapper->odometry, model);
    enum odometry_fault fault =
        mapper->localize
            ? odometry_monitor_check_scan(&mapper->monitor, &mapper->odometry, scan, odom)
            : ODOMETRY_SOUND;
    if (hold_scan(mapper, odom, fault, stamp_ns)) {
        struct pose moved = pose_relative(mapper->last.odom, odom);
        publish_pose(mapper, pose_compose(slam_state_robot(&mapper->state), moved), odom, stamp_ns);
        return;
    }
    struct pose robot = mapper->localize ? localize_scan(mapper, scan, odom, fault)
                                         : pose_compose(mapper->odom_frame, odom);
    mapper->last.stamp_ns = stamp_ns;
    mapper->last.odom = odom;
    if (!map_builder_insert_scan(&mapper->state.builder, &mapper->scan, robot) &&
        !mapper->warned_full) {
        publish_warning(
            mapper->out, stamp_ns, "map_size_limit",
            "the map has reached its size limit; increase the setting mapper.resolution_m");
        mapper->warned_full = true;
    }
    if (mapper->has_contact)
        add_contact(mapper, robot, stamp_ns);
    publish_map(mapper, stamp_ns);
    const struct slam_state *state = &mapper->state;
    publish_state(mapper, stamp_ns);
    if (!mapper->atlas.localizer) {
        doors_add_scan(&mapper->doors, &state->builder, &state->trajectory, robot);
        doors_publish(&mapper->doors, &state->builder, &state->trajectory, stamp_ns, mapper->out);
    }
    publish_pose(mapper, robot, odom, stamp_ns);
}

/* At the end of a run, optimizes the graph fully and publishes the final map and trajectory. */
static void finish(struct mapper *mapper, int64_t stamp_ns, const char *reason)
{
    const struct pose_graph *graph = &mapper->state.slam.graph;
    if (graph->nodes.count == 0)
        return;
    odometry_monitor_finish(&mapper->monitor, mapper->out);
    if (mapper->atlas.localizer) {
        atlas_give_up(&mapper->atlas, stamp_ns, mapper->out);
        return;
    }
    if (mapper->held_count == 0) /* or else `scan` is not the one that was offered last */
        keyframes_add_last(&mapper->state.builder.keyframes, &mapper->scan,
                           slam_robot_pose(&mapper->state.slam), slam_state_robot(&mapper->state));
    slam_state_apply(&mapper->state, slam_finish(&mapper->state.slam));
    if (mapper->atlas.frozen) {
        occupancy_publish(mapper->atlas.frozen, true, stamp_ns, mapper->out);
        trajectory_publish(&mapper->state.trajectory, graph, stamp_ns, mapper->out);
        return;
    }
    bool rebuilt = map_builder_finish(&mapper->state.builder, graph);
    rebuilt |= false_floor_remove_reflections(&mapper->state, stamp_ns, mapper->out);
    map_verdict_publish(&mapper->state, stamp_ns, mapper->out);
    bool explored = !reason || strcmp(reason, FINISH_LOG_ENDED) != 0;
    false_floor_remove_unverified(&mapper->state, explored, stamp_ns, mapper->out);
    mapper->epoch += rebuilt;
    mapper->send_full_map = true;
    publish_map(mapper, stamp_ns);
    trajectory_publish(&mapper->state.trajectory, graph, stamp_ns, mapper->out);
    state_publisher_send(&mapper->state_publisher, &mapper->state, stamp_ns, mapper->out);
}

static void on_odom(struct mapper *mapper, const struct odom_message *odom, int64_t stamp_ns)
{
    struct pose pose = {odom->x, odom->y, odom->yaw};
    odom_history_add(&mapper->odometry, stamp_ns, pose);
    odometry_monitor_add_sample(&mapper->monitor, stamp_ns, pose);
    if (mapper->has_spins && odom->spins > mapper->spins) {
        mapper->has_contact = true;
        mapper->contact.odom = pose;
        mapper->contact.spun_m = odom->spun_m > 0 ? odom->spun_m : UNKNOWN_SPUN_M;
    }
    if (!mapper->has_spins)
        mapper->first_odom_ns = stamp_ns;
    mapper->has_spins = true;
    mapper->spins = odom->spins;
}

static void on_resend(struct mapper *mapper)
{
    mapper->send_full_map = true;
    atlas_resend(&mapper->atlas);
}

static void on_message(void *core, const struct message *message)
{
    struct mapper *mapper = core;
    if (message->topic == TOPIC_ODOM)
        on_odom(mapper, &message->odom, message->stamp_ns);
    else if (message->topic == TOPIC_SCAN && !waits_for_odometry(mapper, message->stamp_ns))
        on_scan(mapper, message);
    else if (message->topic == TOPIC_RESEND && message->resend.state)
        state_publisher_reset(&mapper->state_publisher);
    else if (message->topic == TOPIC_RESEND)
        on_resend(mapper);
    else if (message->topic == TOPIC_HINT)
        atlas_hint(&mapper->atlas,
                   (struct pose){message->hint.x, message->hint.y, message->hint.yaw},
                   message->stamp_ns, mapper->out);
    else if (message->topic == TOPIC_FINISH)
        finish(mapper, message->stamp_ns, message->finish.reason);
}

/* After a restart of this daemon, takes back the map and the pose that it published before. */
static void restore(void *core, const struct message *earlier)
{
    struct mapper *mapper = core;
    if (earlier->topic == TOPIC_STATE) {
        if (saved_map_receive(&mapper->saved, earlier, mapper->out) &&
            mapper->saved.grid.known_cells && mapper->localize)
            atlas_search_saved(&mapper->atlas, &mapper->state, &mapper->saved);
    } else if (earlier->topic == TOPIC_MAP) {
        map_builder_restore(&mapper->state.builder, earlier);
    } else if (earlier->topic == TOPIC_CONTACTS) {
        contact_layer_restore(&mapper->state.contacts, &earlier->contacts);
    } else if (earlier->topic == TOPIC_POSE) {
        const struct pose_message *pose = &earlier->pose;
        mapper->odom_frame = odom_frame_of(pose);
        mapper->epoch = pose->epoch;
        mapper->scans_to_skip = MAX_SKIPPED_SCANS;
        odom_history_add(&mapper->odometry, earlier->stamp_ns,
                         (struct pose){pose->odom_x, pose->odom_y, pose->odom_yaw});
    }
}

static void destroy(void *core)
{
    struct mapper *mapper = core;
    slam_state_free(&mapper->state);
    saved_map_free(&mapper->saved);
    state_publisher_reset(&mapper->state_publisher);
    atlas_free(&mapper->atlas);
    carry_detector_free(&mapper->carry_detector);
    doors_free(&mapper->doors);
    far_returns_free(&mapper->far);
    free(mapper->surfels.at);
    free(mapper->scan.beams.at);
    free(mapper);
}

const struct stage MAPPER_STAGE = {
    .name = "mapper_d",
    .purpose =
        "Runs SLAM on scans and odometry; publishes the pose, occupancy grid and boundariness.",
    .sections = "mapper",
    .inputs = MAPPER_INPUTS,
    .create = create,
    .restore = restore,
    .on_message = on_message,
    .destroy = destroy,
};
