#include "mapper_d/mapper.h"

#include "common/geometry/odom_history.h"
#include "mapper_d/backend/trajectory.h"
#include "mapper_d/frontend/deskew.h"
#include "mapper_d/frontend/dynamic_filter.h"
#include "mapper_d/frontend/normals.h"
#include "mapper_d/frontend/scan_matcher.h"
#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/grid/map_builder.h"

/* Odometry that leaps further between two scans has been reset; the robot has not moved so. */
#define LONGEST_STRIDE_M 5.0
/* Stamps in other people's logs may stand still, run backwards or leap. */
#define LONGEST_STRIDE_S 2.0
/* Matched facets, as a ratio. */
#define CLEARLY_MORE 1.2

struct mapper {
    const struct publisher *out;
    bool localize;
    struct odom_history odometry;
    struct pose odom_frame; /* in the map: at the start, and for ever if poses are trusted */
    struct placed_scan scan;
    struct facets outline;
    struct slam slam; /* has no node before the first scan, or if poses are trusted */
    struct atlas atlas;
    struct trail trail;
    struct {
        int64_t stamp_ns;
        struct pose odom;
        bool had_odom;
    } last; /* scan */
    int64_t epoch, spins;
    bool send_whole, warned_full;
};

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct mapper *mapper = xcalloc(1, sizeof *mapper);
    mapper->out = out;
    mapper->localize = settings->mapper.localize;
    mapper->odom_frame = (struct pose){settings->mapper.origin_x_m, settings->mapper.origin_y_m,
                                       settings->mapper.origin_yaw_rad};
    mapper->send_whole = true;
    atlas_init(&mapper->atlas, settings);
    return mapper;
}

static void follow_graph(struct mapper *mapper, struct slam_news news)
{
    const struct graph *graph = &mapper->slam.graph;
    if (news.dropped)
        trail_bequeath(&mapper->trail, graph->nodes.count - 1, news.heir);
    atlas_follow(&mapper->atlas, graph, news);
}

static void start_graph(struct mapper *mapper, struct pose odom, int64_t stamp_ns)
{
    slam_init(&mapper->slam, pose_compose(mapper->odom_frame, odom));
    layout_copy(&mapper->atlas.shown.layout, &mapper->slam.graph);
    mapper->last.stamp_ns = stamp_ns;
    mapper->last.odom = odom;
    mapper->last.had_odom = true;
}

/* Odometry that jerks may be at fault, and would then bend the scan as well as misplace it. */
static void outline_best_deskew(struct mapper *mapper, const struct message *scan,
                                struct stride stride)
{
    const struct tracker *tracker = &mapper->slam.tracker;
    outline_of_scan(&mapper->outline, &mapper->scan);
    if (!scan->scan.ages_s.count || !guesses_differ(stride.motion, tracker->last_motion))
        return;
    double matched = tracker_try(tracker, &mapper->outline, stride.motion);
    deskew_evenly(&mapper->scan, scan, (struct stride){tracker->last_motion, stride.duration_s});
    outline_of_scan(&mapper->outline, &mapper->scan);
    if (tracker_try(tracker, &mapper->outline, tracker->last_motion) > CLEARLY_MORE * matched)
        return;
    deskew_by_odometry(&mapper->scan, scan, &mapper->odometry, &tracker->odometry);
    outline_of_scan(&mapper->outline, &mapper->scan);
}

static void track(struct mapper *mapper, const struct message *scan, struct pose odom)
{
    const struct tracker *tracker = &mapper->slam.tracker;
    int64_t stamp_ns = scan->stamp_ns;
    struct stride stride = {pose_relative(mapper->last.odom, odom),
                            clamp(seconds(stamp_ns - mapper->last.stamp_ns), 0, LONGEST_STRIDE_S)};
    bool usable =
        mapper->last.had_odom && hypot(stride.motion.x, stride.motion.y) < LONGEST_STRIDE_M;
    const struct sheet *shown = &mapper->atlas.shown;
    struct pose before = layout_pose(&shown->layout, slam_robot(&mapper->slam));
    struct pose motion = usable ? stride.motion : tracker->last_motion;
    outline_best_deskew(mapper, scan, (struct stride){motion, stride.duration_s});
    passers_by_remove(&mapper->outline, shown->occupancy, pose_compose(before, motion));
    follow_graph(mapper, slam_add_scan(&mapper->slam, &mapper->outline, usable ? &stride : NULL));
    if (!usable || tracker->overruled)
        deskew_evenly(&mapper->scan, scan,
                      (struct stride){tracker->last_motion, stride.duration_s});
}

/* Takes the scan in, and returns where the robot is in the map that is now shown. */
static struct pose localise(struct mapper *mapper, const struct message *scan, struct pose odom)
{
    int64_t stamp_ns = scan->stamp_ns;
    struct slam *slam = &mapper->slam;
    struct atlas *atlas = &mapper->atlas;
    if (slam->graph.nodes.count == 0)
        start_graph(mapper, odom, stamp_ns);
    track(mapper, scan, odom);
    if (atlas_work(atlas, slam)) {
        mapper->epoch++;
        mapper->send_whole = true;
        trail_publish(&mapper->trail, &slam->graph, stamp_ns, mapper->out);
    }
    struct anchored anchor = slam_robot(slam);
    struct pose robot = layout_pose(&atlas->shown.layout, anchor);
    album_offer(&atlas->album, &mapper->scan, anchor, robot,
                occupancy_map(atlas->shown.occupancy)->known_cells);
    trail_add(&mapper->trail, stamp_ns, anchor, &slam->graph, mapper->out);
    return robot;
}

static void publish_map(struct mapper *mapper, int64_t stamp_ns)
{
    occupancy_publish(mapper->atlas.shown.occupancy, mapper->send_whole, stamp_ns, mapper->out);
    mapper->send_whole = false;
}

static void take_scan(struct mapper *mapper, const struct message *scan)
{
    int64_t stamp_ns = scan->stamp_ns;
    struct pose odom = odom_history_at(&mapper->odometry, stamp_ns);
    deskew_by_odometry(&mapper->scan, scan, &mapper->odometry, &mapper->slam.tracker.odometry);
    struct pose robot =
        mapper->localize ? localise(mapper, scan, odom) : pose_compose(mapper->odom_frame, odom);
    mapper->last.stamp_ns = stamp_ns;
    mapper->last.odom = odom;
    mapper->last.had_odom = mapper->odometry.added > 0;
    if (!atlas_draw(&mapper->atlas, &mapper->scan, robot) && !mapper->warned_full) {
        publish_event(mapper->out, stamp_ns, "error",
                      "the map has reached its size limit; raise mapper.resolution_m");
        mapper->warned_full = true;
    }
    publish_map(mapper, stamp_ns);
    struct pose_message pose = {robot.x, robot.y,  robot.yaw,    odom.x,
                                odom.y,  odom.yaw, mapper->epoch};
    publish(mapper->out, &(struct message){TOPIC_POSE, stamp_ns, .pose = pose});
}

static void finish(struct mapper *mapper, int64_t stamp_ns)
{
    const struct graph *graph = &mapper->slam.graph;
    if (graph->nodes.count == 0)
        return;
    follow_graph(mapper, slam_finish(&mapper->slam));
    if (atlas_finish(&mapper->atlas, graph)) {
        mapper->epoch++;
        mapper->send_whole = true;
        publish_map(mapper, stamp_ns);
    }
    trail_publish(&mapper->trail, graph, stamp_ns, mapper->out);
}

static void take_odom(struct mapper *mapper, const struct odom_message *odom, int64_t stamp_ns)
{
    odom_history_add(&mapper->odometry, stamp_ns, (struct pose){odom->x, odom->y, odom->yaw});
    if (odom->spins > mapper->spins && mapper->slam.graph.nodes.count)
        tracker_doubt_wheels(&mapper->slam.tracker);
    mapper->spins = odom->spins;
}

static void on_message(void *core, const struct message *message)
{
    struct mapper *mapper = core;
    if (message->topic == TOPIC_ODOM)
        take_odom(mapper, &message->odom, message->stamp_ns);
    else if (message->topic == TOPIC_SCAN)
        take_scan(mapper, message);
    else if (message->topic == TOPIC_RESEND)
        mapper->send_whole = true;
    else if (message->topic == TOPIC_FINISH)
        finish(mapper, message->stamp_ns);
}

static void restore(void *core, const struct message *earlier)
{
    struct mapper *mapper = core;
    if (earlier->topic == TOPIC_MAP) {
        atlas_inherit(&mapper->atlas, earlier);
    } else if (earlier->topic == TOPIC_POSE) {
        const struct pose_message *pose = &earlier->pose;
        mapper->odom_frame = odom_frame_of(pose);
        mapper->epoch = pose->epoch;
        odom_history_add(&mapper->odometry, earlier->stamp_ns,
                         (struct pose){pose->odom_x, pose->odom_y, pose->odom_yaw});
    }
}

static void destroy(void *core)
{
    struct mapper *mapper = core;
    slam_free(&mapper->slam);
    atlas_free(&mapper->atlas);
    free(mapper->trail.steps.at);
    free(mapper->outline.at);
    free(mapper->scan.beams.at);
    free(mapper);
}

const struct stage MAPPER_STAGE = {
    .name = "mapper_d",
    .purpose = "Folds scans and odometry into the pose, the log-odds map and the boundariness map.",
    .sections = "mapper",
    .inputs = MAPPER_INPUTS,
    .create = create,
    .restore = restore,
    .on_message = on_message,
    .destroy = destroy,
};
