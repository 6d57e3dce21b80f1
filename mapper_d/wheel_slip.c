#include "mapper_d/wheel_slip.h"

#include "mapper_d/grid/drawn_poses.h"

/* A contact may be with the same obstacle as the previous one if it is this near. */
#define SAME_OBSTACLE_M 5.0
/* The standard deviation of the robot's position along the slip axis, relative to that contact. */
#define SAME_OBSTACLE_SIGMA_M 0.05
/* For such a contact, the onset may lie this far outside the range that the scans suggest. */
#define RANGE_TOLERANCE_M 0.15
/* The onset is never known better than this, because it falls between two scans. */
#define MIN_SIGMA_M 0.02
/* A correction of the pose by more than this needs a rebuild of the grid. */
#define REBUILD_M 0.06

struct slip_estimate {
    double undriven_m;
    struct slip_uncertainty uncertainty;
};

static struct slip_range range_from_history(const struct slam_history *history, double bound_m)
{
    struct slip_evidence *steps = xcalloc(history->scans.count, sizeof *steps);
    for (size_t i = 0; i < history->scans.count; i++)
        steps[i] = history->scans.at[i].evidence;
    struct slip_range range = slip_range_of(steps, history->scans.count, bound_m);
    free(steps);
    return range;
}

static struct pose in_graph(const struct slam *slam, struct anchored_pose anchor)
{
    if (anchor.node == CONTACT_IN_MAP_FRAME)
        return anchor.local;
    return pose_compose(slam->graph.nodes.at[anchor.node].pose, anchor.local);
}

/* The odometry since the robot drew level with the previous contact along the axis. It is NAN if
 * that did not happen within the range, or if the robot came from the other side. */
static double since_level_m(const struct slam_state *state, struct slip_range range,
                            double axis_rad)
{
    const struct contact_layer *contacts = &state->contacts;
    if (contacts->anchors.count == 0)
        return NAN;
    struct pose previous =
        in_graph(&state->slam, contacts->anchors.at[contacts->anchors.count - 1]);
    struct pose frame = {previous.x, previous.y, axis_rad};
    int64_t number = state->trajectory.discarded + (int64_t)state->trajectory.poses.count - 1;
    double length_m = 0, best_m = NAN, best_offset_m = SAME_OBSTACLE_SIGMA_M;
    struct anchored_pose anchor;
    for (size_t i = state->history.scans.count;
         i-- > 0 && length_m <= range.most_m + RANGE_TOLERANCE_M &&
         trajectory_anchor_at(&state->trajectory, number--, &anchor);) {
        struct pose seen = pose_relative(frame, in_graph(&state->slam, anchor));
        if (length_m >= range.least_m - RANGE_TOLERANCE_M && fabs(seen.x) < best_offset_m &&
            fabs(seen.y) < SAME_OBSTACLE_M && cos(seen.yaw) * cos(previous.yaw - axis_rad) > 0) {
            best_offset_m = fabs(seen.x);
            best_m = length_m;
        }
        length_m += state->history.scans.at[i].evidence.forward_m;
    }
    return best_m;
}

/* Where the scans leave a choice, all doubtful odometry is taken out, so that the map never grows
 * into space that the robot may not have reached. But contacts in a row are likely to be with one
 * obstacle, and are put level with each other, so that their errors do not add up. */
static struct slip_estimate estimate_slip(const struct slam_state *state, double bound_m)
{
    const struct slam *slam = &state->slam;
    struct slip_range range = range_from_history(&state->history, bound_m);
    double width_m = range.most_m - range.least_m;
    double blind_rad = slip_blind_axis_rad(slam->frontend.lidar_motion.covariance);
    double axis_rad =
        in_graph(slam, slam_robot_pose(slam)).yaw + (isnan(blind_rad) ? 0 : blind_rad);
    double level_m = isnan(blind_rad) ? NAN : since_level_m(state, range, axis_rad);
    /* This is the root mean square distance of a uniform variable from the end of its range. */
    double sigma_m = max_d(width_m / sqrt(3), MIN_SIGMA_M);
    if (isnan(level_m))
        return (struct slip_estimate){range.most_m, {sigma_m, width_m, axis_rad}};
    return (struct slip_estimate){min_d(level_m, bound_m),
                                  {min_d(sigma_m, SAME_OBSTACLE_SIGMA_M), width_m, axis_rad}};
}

/* Removes the last `undriven_m` of forward motion from the stored odometry. Returns the index of
 * the first scan that changed, or of the last scan if none did. */
static size_t remove_odometry(struct slam_history *history, double undriven_m)
{
    const double negligible_m = 1e-6;
    size_t onset = history->scans.count - 1;
    for (size_t i = history->scans.count; undriven_m > negligible_m && i-- > 0;) {
        struct past_scan *scan = &history->scans.at[i];
        if (scan->evidence.forward_m <= 0)
            continue;
        double kept = max_d(1 - undriven_m / scan->evidence.forward_m, 0);
        scan->delta.motion.x *= kept;
        scan->delta.motion.y *= kept;
        undriven_m -= scan->evidence.forward_m;
        onset = i;
    }
    return onset;
}

/* A keyframe has the pose that the trajectory has for its scan. */
static void reanchor_keyframes(struct slam_state *state)
{
    struct keyframes *keyframes = &state->builder.keyframes;
    for (size_t i = 0; i < keyframes->list.count; i++) {
        struct keyframe *keyframe = &keyframes->list.at[i];
        if (trajectory_anchor_at(&state->trajectory, keyframe->scan_number, &keyframe->anchor))
            keyframe->drawn =
                drawn_poses_resolve(&state->builder.active.drawn_poses, keyframe->anchor);
    }
}

void wheel_slip_undo(struct slam_state *state, double bound_m, const struct publisher *out)
{
    struct slam *slam = &state->slam;
    struct slam_history *history = &state->history;
    struct pose before = slam_state_robot(state);
    struct slip_estimate slip = estimate_slip(state, bound_m);
    size_t onset = remove_odometry(history, slip.undriven_m), count = history->scans.count;
    size_t first = slam_history_roll_back(history, slam, onset);
    trajectory_remove_latest(&state->trajectory, count - first);
    map_builder_on_roll_back(&state->builder, &slam->graph);
    for (size_t i = first; i < count; i++) {
        const struct past_scan *scan = &history->scans.at[i];
        if (i == onset)
            slam_state_apply(state, slam_add_slip(slam, slip.uncertainty));
        slam_state_apply(
            state, slam_add_scan(slam, &scan->surfels, scan->has_odometry ? &scan->delta : NULL));
        trajectory_add(&state->trajectory, scan->stamp_ns, slam_robot_pose(slam), &slam->graph,
                       out);
    }
    trajectory_mark_slip(&state->trajectory, count - onset, slip.undriven_m);
    reanchor_keyframes(state);
    if (distance(position(before), position(slam_state_robot(state))) > REBUILD_M)
        state->builder.must_rebuild = true;
    slam_history_clear(history);
}
