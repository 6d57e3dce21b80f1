#include "tools/export/export.h"

#include "common/util/stop_signal.h"
#include "tools/export/bag_writer.h"
#include "tools/export/ros_types.h"
#include "tools/export/survey.h"
#include "tools/lib/log/run_log.h"

#include <inttypes.h>
#include <sys/stat.h>

/* Each /map is the whole grid. It is written at most this often, and a large one more rarely. */
#define MAP_PERIOD_S 2.0
#define MAP_CELLS_PER_S 50000.0
/* A stamp that does not advance is put this far after the previous one. */
enum { MIN_STAMP_STEP_NS = 1000 };

struct exporter {
    struct survey survey;
    struct run_log log;
    struct bag_writer bag;
    struct cdr cdr;
    struct run_state state; /* the map and the trajectory */
    int64_t now_ns;         /* when the current message is played; all times are the bag's */
    int64_t scan_ns, pose_ns, map_due_ns;
    struct stamped_pose odom; /* the previous one */
    bool map_changed;
    int64_t restamped, malformed;
};

/* Converts a stamp of the run, within the range of a ROS time. */
static int64_t bag_time(const struct exporter *exporter, int64_t stamp_ns)
{
    int64_t offset_ns = exporter->survey.offset_ns, max_ns = INT32_MAX * NS_PER_S;
    return stamp_ns < -offset_ns           ? 0
           : stamp_ns > max_ns - offset_ns ? max_ns
                                           : stamp_ns + offset_ns;
}

/* The stamps of a CARMEN log may repeat or run backwards, although its lines are in order. A reader
 * that looks up poses by time would then pair scans with the wrong odometry. */
static int64_t advancing_stamp(struct exporter *exporter, const struct message *message,
                               int64_t previous_ns)
{
    int64_t stamp_ns = bag_time(exporter, message->stamp_ns);
    exporter->restamped += stamp_ns <= previous_ns && message->topic != TOPIC_POSE;
    return stamp_ns > previous_ns ? stamp_ns : previous_ns + MIN_STAMP_STEP_NS;
}

/* Adds the message that was encoded last. */
static void emit(struct exporter *exporter, enum bag_topic topic)
{
    bag_writer_add(&exporter->bag, topic, exporter->now_ns, &exporter->cdr);
}

static void emit_link(struct exporter *exporter, int64_t stamp_ns, struct tf_link link)
{
    ros_encode_tf(&exporter->cdr, stamp_ns, &link, 1);
    emit(exporter, BAG_TF);
}

static void emit_static_links(struct exporter *exporter)
{
    struct tf_link links[] = {{FRAME_FOOTPRINT, FRAME_BASE},
                              {FRAME_BASE, FRAME_LIDAR, exporter->survey.mount}};
    ros_encode_tf(&exporter->cdr, exporter->now_ns, links, COUNT_OF(links));
    emit(exporter, BAG_TF_STATIC);
}

static void on_scan(struct exporter *exporter, const struct message *message)
{
    struct laser_scan scan = laser_scan_resample(&message->scan, exporter->survey.layout);
    int64_t stamp_ns = advancing_stamp(exporter, message, exporter->scan_ns);
    scan.period_s = exporter->scan_ns ? seconds(stamp_ns - exporter->scan_ns) : 0;
    exporter->scan_ns = stamp_ns;
    ros_encode_scan(&exporter->cdr, stamp_ns - nanoseconds(scan.first_age_s), &scan);
    emit(exporter, BAG_SCAN);
    free(scan.ranges_m);
}

static struct drive_message velocity_between(struct stamped_pose from, struct stamped_pose to)
{
    struct pose step = pose_relative(from.pose, to.pose);
    double span_s = seconds(to.stamp_ns - from.stamp_ns);
    return (struct drive_message){step.x / span_s, step.yaw / span_s};
}

/* The bag's odometry frame coincides with the map at the start. So any SLAM that is given the bag
 * draws its map in the frame of the run's own. */
static void on_odom(struct exporter *exporter, const struct message *message)
{
    const struct odom_message *odom = &message->odom;
    int64_t restamped = exporter->restamped;
    struct stamped_pose now = {
        advancing_stamp(exporter, message, exporter->odom.stamp_ns),
        pose_compose(exporter->survey.odom_frame, (struct pose){odom->x, odom->y, odom->yaw})};
    bool is_timed = exporter->odom.stamp_ns && restamped == exporter->restamped;
    struct drive_message velocity = {odom->speed_mps, odom->turn_rps};
    if (!exporter->survey.has_velocity && is_timed)
        velocity = velocity_between(exporter->odom, now);
    exporter->odom = now;
    ros_encode_odometry(&exporter->cdr, now, velocity);
    emit(exporter, BAG_ODOM);
    emit_link(exporter, now.stamp_ns, (struct tf_link){FRAME_ODOM, FRAME_FOOTPRINT, now.pose});
}

static void on_pose(struct exporter *exporter, const struct message *message)
{
    const struct pose_message *pose = &message->pose;
    struct tf_link link = {FRAME_MAP, FRAME_FOOTPRINT, {pose->x, pose->y, pose->yaw}};
    if (exporter->survey.has_odom)
        link = (struct tf_link){
            FRAME_MAP, FRAME_ODOM,
            pose_compose(odom_frame_of(pose), pose_inverse(exporter->survey.odom_frame))};
    exporter->pose_ns = advancing_stamp(exporter, message, exporter->pose_ns);
    emit_link(exporter, exporter->pose_ns, link);
}

static void emit_waypoints(struct exporter *exporter, enum bag_topic topic, struct double_array x,
                           struct double_array y, struct double_array yaw)
{
    struct poses poses = {0};
    struct track track = {0};
    poses_from_columns(&poses, x, y, yaw);
    for (size_t i = 0; i < poses.count; i++)
        LIST_ADD(&track, (struct stamped_pose){exporter->now_ns, poses.at[i]});
    ros_encode_path(&exporter->cdr, exporter->now_ns, &track);
    emit(exporter, topic);
    free(poses.at);
    free(track.at);
}

static void emit_map_if_changed(struct exporter *exporter)
{
    const struct map *map = &exporter->state.map;
    if (!exporter->map_changed || !map->complete || !map->known_cells)
        return;
    ros_encode_grid(&exporter->cdr, exporter->now_ns, map);
    emit(exporter, BAG_MAP);
    double pause_s = max_d(MAP_PERIOD_S, (double)exporter->cdr.count / MAP_CELLS_PER_S);
    exporter->map_due_ns = exporter->now_ns + nanoseconds(pause_s);
    exporter->map_changed = false;
}

/* Writes the final map, and the poses as the last loop closure left them. */
static void emit_results(struct exporter *exporter)
{
    struct track *track = &exporter->state.trajectory;
    emit_map_if_changed(exporter);
    for (size_t i = 0; i < track->count; i++)
        track->at[i].stamp_ns = bag_time(exporter, track->at[i].stamp_ns);
    ros_encode_path(&exporter->cdr, exporter->now_ns, track);
    if (track->count)
        emit(exporter, BAG_TRAJECTORY);
}

static void translate(struct exporter *exporter, const struct message *message)
{
    if (message->topic == TOPIC_SCAN && exporter->survey.layout.count) {
        on_scan(exporter, message);
    } else if (message->topic == TOPIC_ODOM) {
        on_odom(exporter, message);
    } else if (message->topic == TOPIC_POSE) {
        on_pose(exporter, message);
    } else if (message->topic == TOPIC_MAP) {
        exporter->map_changed = true;
    } else if (message->topic == TOPIC_ROUTE) {
        emit_waypoints(exporter, BAG_ROUTE, message->route.x, message->route.y, message->route.yaw);
    } else if (message->topic == TOPIC_PATH) {
        emit_waypoints(exporter, BAG_PATH, message->path.x, message->path.y, message->path.yaw);
    } else if (message->topic == TOPIC_DRIVE) {
        ros_encode_twist(&exporter->cdr, message->drive);
        emit(exporter, BAG_CMD_VEL);
    }
}

static bool on_message(void *receiver, const struct frame *frame, const struct message *message)
{
    struct exporter *exporter = receiver;
    if (!message) {
        enum topic topic = topic_from_name(frame->topic);
        exporter->malformed +=
            topic != TOPIC_COUNT && topic_set_contains(exporter->log.topics, topic);
        return true;
    }
    int64_t logged_ns = bag_time(exporter, exporter->log.logged_ns);
    if (logged_ns > exporter->now_ns)
        exporter->now_ns = logged_ns;
    run_state_update(&exporter->state, message, NULL);
    translate(exporter, message);
    if (exporter->now_ns >= exporter->map_due_ns)
        emit_map_if_changed(exporter);
    return !exporter->bag.write_errno && !stop_signals_seen();
}

static void report(const struct exporter *exporter, const char *path)
{
    const struct bag_writer *bag = &exporter->bag;
    if (*exporter->log.damage.text)
        log_warning("warning: %s: %s; exported what can be read", path, exporter->log.damage.text);
    if (exporter->malformed)
        log_warning("warning: left out %" PRId64 " malformed messages", exporter->malformed);
    if (exporter->map_changed && !exporter->state.map.complete)
        log_warning("warning: the log lacks a part of the last map, so /map ends before the run");
    if (exporter->restamped)
        log_warning("%" PRId64 " stamps did not advance; each now follows the one before it",
                    exporter->restamped);
    if (exporter->survey.offset_ns)
        log_warning("the bag's clock is the run's plus %.0f s",
                    seconds(exporter->survey.offset_ns));
    log_warning("wrote %" PRId64 " messages over %.1f s, with %" PRId64 " scans, to %s",
                bag->messages, seconds(bag->last_ns - bag->first_ns), bag->counts[BAG_SCAN],
                bag->folder.path);
}

static bool write_bag(struct exporter *exporter, const char *path, struct error *error)
{
    exporter->now_ns = bag_time(exporter, exporter->survey.start_ns);
    emit_static_links(exporter);
    if (!run_log_read(path, &exporter->log, error))
        return false;
    if (stop_signals_seen())
        return fail(error, "interrupted; no bag was written");
    emit_results(exporter);
    return bag_writer_commit(&exporter->bag, error);
}

static enum exit_status export_log(const struct export_request *request, const char *path,
                                   struct error *error)
{
    struct exporter exporter = {
        .log = {on_message, &exporter, request->sensors_only ? SENSOR_TOPICS : EXPORTED_TOPICS}};
    if (!survey_log(path, &exporter.survey, error) ||
        !bag_writer_open(&exporter.bag, request->out, request->force, error))
        return EXIT_BAD_INPUT;
    bool ok = write_bag(&exporter, path, error);
    if (ok)
        report(&exporter, path);
    bag_writer_close(&exporter.bag);
    run_state_free(&exporter.state);
    free(exporter.cdr.at);
    return ok ? EXIT_DONE : EXIT_FAULT;
}

enum exit_status export_run(const struct export_request *request, struct error *error)
{
    char *path = run_log_path(request->run);
    struct stat file;
    enum exit_status status = EXIT_BAD_INPUT;
    if (stat(path, &file) == 0 && S_ISDIR(file.st_mode))
        error_set(error,
                  "%s has no " RUN_LOG_FILE "; give the --out folder of `gradex sim`, `run` or "
                  "`replay`",
                  request->run);
    else
        status = export_log(request, path, error);
    free(path);
    return status;
}
