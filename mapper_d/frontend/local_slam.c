#include "mapper_d/frontend/local_slam.h"

#include "mapper_d/frontend/scan_matcher.h"

#include <string.h>

/* A submap ends when the robot is this far from its origin, or has turned this much. */
#define SUBMAP_LENGTH_M 1.0
#define SUBMAP_TURN_RAD 1.5
/* A submap also ends when the uncertain calibration gives its heading this standard deviation. A
 * later calibration cannot correct the inside of a submap, so submaps are short until there is
 * one. */
#define SUBMAP_YAW_SIGMA_RAD 0.01
/* A submap ends at this fraction of its usual size if walls come into view, that is, if one scan
 * has this many times the surfels of the whole submap. */
#define EARLY_END_FRACTION 0.2
enum { NEW_WALLS_RATIO = 3 };
/* Fewer surfels than this do not constrain a pose. */
enum { MIN_SURFELS = 10 };
/* Standard deviations of one odometry step with slip. */
#define SLIP_SIGMA_M 0.05
#define SLIP_SIGMA_RAD 0.05
/* Standard deviations of a step after which the scan matches nowhere. */
#define LOST_SIGMA_M 0.3
#define LOST_SIGMA_RAD 0.2
/* Standard deviations added to the filter's prior, so that its covariance can be inverted. */
#define MIN_PRIOR_SIGMA_M 2e-4
#define MIN_PRIOR_SIGMA_RAD 1e-4
/* The scan matcher's prior has three times the predicted standard deviation, so the lidar
 * decides. */
#define LOOSE_PRIOR_FACTOR 9
/* Without odometry, the predicted motion is this fraction of the last one. */
#define VELOCITY_DECAY 0.9
/* Odometry that stands still may be frozen, so this score margin is enough to reject it. */
#define STANDING_MARGIN 0.5
/* A turn from one scan to the next is fast above this angle. */
#define FAST_TURN_RAD radians(15)
/* Each inserted scan builds this fraction of the tracking error into the stored surfels. */
#define MAP_ERROR_FRACTION 0.2
/* The robot is at rest while it stays within these limits of one pose. */
#define AT_REST_M 0.02
#define AT_REST_RAD 0.02
/* More scans from one pose would add nothing except moving objects. */
enum { MAX_SCANS_AT_REST = 10 };

void local_slam_init(struct local_slam *frontend)
{
    memset(frontend, 0, sizeof *frontend);
    odometry_model_init(&frontend->odometry);
}

void local_slam_copy(struct local_slam *copy, const struct local_slam *frontend)
{
    *copy = *frontend;
    surfel_map_copy(&copy->submap_surfels, &frontend->submap_surfels);
    surfel_map_copy(&copy->recent_surfels, &frontend->recent_surfels);
    for (int i = 0; i < RECENT_SUBMAPS; i++)
        copy->previous[i].surfels = surfels_copy(&frontend->previous[i].surfels);
}

void local_slam_free(struct local_slam *frontend)
{
    surfel_map_free(&frontend->submap_surfels);
    surfel_map_free(&frontend->recent_surfels);
    for (int i = 0; i < RECENT_SUBMAPS; i++)
        free(frontend->previous[i].surfels.at);
}

/* The prediction step of the Kalman filter. `step` is the motion in the robot frame. */
static void predict(struct local_slam *frontend, struct uncertain_pose step)
{
    struct submap *submap = &frontend->submap;
    frontend->tracking_error =
        uncertain_pose_compose(
            (struct uncertain_pose){submap->tracked.pose, frontend->tracking_error}, step)
            .error;
    submap->tracked = uncertain_pose_compose(submap->tracked, (struct uncertain_pose){step.pose});
    submap->odom_only = uncertain_pose_compose(submap->odom_only, step);
}

/* The update step of the Kalman filter, in information form. The scan is then inserted into the map
 * that it was matched against, so part of the error moves into that map. */
static void correct(struct local_slam *frontend, const struct icp_result *fit,
                    const struct pose_prior *prior)
{
    struct mat3 posterior = mat3_inverse(mat3_sum(fit->information, prior->information));
    struct pose_error *tracking_error = &frontend->tracking_error;
    *tracking_error =
        pose_error_propagate(mat3_product(posterior, prior->information), *tracking_error);
    tracking_error->covariance =
        mat3_sum(tracking_error->covariance, mat3_propagate(posterior, fit->information));
    if (frontend->scans_at_rest < MAX_SCANS_AT_REST) {
        pose_error_add(&frontend->submap.tracked.error, *tracking_error, MAP_ERROR_FRACTION);
        pose_error_add(tracking_error, *tracking_error, -MAP_ERROR_FRACTION);
    }
    frontend->submap.tracked.pose = fit->pose;
}

/* Compares the odometry step with the motion that the lidar alone measured. */
static void update_odometry_noise(struct local_slam *frontend, struct odom_delta delta,
                                  struct pose from, const struct icp_result *fit)
{
    struct pose measured =
        pose_relative(pose_compose(from, frontend->last_lidar_only.offset), fit->pose);
    struct mat3 covariance =
        mat3_propagate(mat3_rotation(-fit->pose.yaw), mat3_to_covariance(fit->information));
    struct mat3 turn = mat3_rotation(measured.yaw);
    frontend->lidar_motion = (struct lidar_motion){
        measured, mat3_sum(frontend->last_lidar_only.covariance, mat3_propagate(turn, covariance))};
    odometry_update_noise(&frontend->odometry, delta, measured, frontend->lidar_motion.covariance);
    frontend->last_lidar_only.offset = pose_relative(frontend->submap.tracked.pose, fit->pose);
    frontend->last_lidar_only.covariance = covariance;
}

/* The predicted pose as a prior. Its covariance is multiplied by `factor`, and then
 * `extra_covariance` is added. */
static struct pose_prior predicted_prior(const struct local_slam *frontend, double factor,
                                         struct mat3 extra_covariance)
{
    const struct pose_error *tracking_error = &frontend->tracking_error;
    struct mat3 covariance = mat3_sum(
        tracking_error->covariance,
        mat3_propagate(tracking_error->sensitivity, frontend->odometry.calibration.covariance));
    return (struct pose_prior){
        frontend->submap.tracked.pose,
        mat3_inverse(mat3_sum(mat3_scaled(covariance, factor), extra_covariance))};
}

/* Fuses the scan match with odometry. Odometry is rejected only for a clearly better match, so that
 * a person who walks ahead in a corridor does not drag the estimate along. If tracking is lost, the
 * covariance grows, so that a later loop closure can correct the trajectory. */
static void fuse_match(struct local_slam *frontend, const struct surfels *surfels,
                       const struct scan_match *match, double min_margin)
{
    struct pose_prior tight_prior =
        predicted_prior(frontend, 1, mat3_from_sigmas(MIN_PRIOR_SIGMA_M, MIN_PRIOR_SIGMA_RAD));
    struct icp_result fit =
        icp_fine(&frontend->recent_surfels, surfels, match->fit.pose, &tight_prior);
    frontend->odom_rejected = match->far_from_prior || match->lost ||
                              scan_matcher_score_margin(&match->fit, &fit, surfels) > min_margin;
    if (!frontend->odom_rejected) {
        correct(frontend, &fit, &tight_prior);
        return;
    }
    frontend->submap.odom_invalid = true;
    frontend->tracking_error.covariance = mat3_inverse(match->prior.information);
    correct(frontend, &match->fit, &match->prior);
    if (match->lost) {
        frontend->lost_scans++;
        struct pose_error lost = {mat3_from_sigmas(LOST_SIGMA_M, LOST_SIGMA_RAD)};
        pose_error_add(&frontend->submap.tracked.error, lost, 1);
    }
}

static void track_with_odometry(struct local_slam *frontend, const struct surfels *surfels,
                                struct odom_delta delta)
{
    const struct odometry_model *model = &frontend->odometry;
    struct pose from = frontend->submap.tracked.pose, motion = odometry_corrected(model, delta);
    struct mat3 sensitivity = odometry_sensitivity(delta);
    struct pose_error error = {odometry_noise(model, delta), sensitivity,
                               odometry_correction(sensitivity, model->calibration.value)};
    predict(frontend, (struct uncertain_pose){motion, error});
    struct initial_guesses guesses = {
        .expected = predicted_prior(frontend, LOOSE_PRIOR_FACTOR,
                                    mat3_from_sigmas(SLIP_SIGMA_M, SLIP_SIGMA_RAD)),
        .constant_velocity = pose_compose(from, frontend->last_motion),
        .raw_odometry = pose_compose(pose_compose(from, frontend->rejected_odom), motion),
        .odom_was_rejected = frontend->odom_rejected,
    };
    struct scan_match match = scan_matcher_match(&frontend->recent_surfels, surfels, &guesses,
                                                 &frontend->mean_match_fraction);
    fuse_match(frontend, surfels, &match, odometry_stands(delta.motion) ? STANDING_MARGIN : 1);
    frontend->rejected_odom =
        frontend->odom_rejected ? pose_relative(frontend->submap.tracked.pose, guesses.raw_odometry)
                                : (struct pose){0, 0, 0};
    update_odometry_noise(frontend, delta, from, &match.fit);
    const struct lidar_motion *lidar = &frontend->lidar_motion;
    lidar_calibration_update(
        &frontend->odometry.lidar,
        (struct motion_comparison){motion, lidar->motion, lidar->covariance, delta.duration_s});
}

/* The velocity decays, so that the estimate comes to rest if the lidar sees nothing. */
static struct uncertain_pose extrapolated_step(const struct local_slam *frontend)
{
    return (struct uncertain_pose){
        pose_lerp((struct pose){0, 0, 0}, frontend->last_motion, VELOCITY_DECAY),
        {mat3_from_sigmas(SLIP_SIGMA_M, 2 * SLIP_SIGMA_RAD)}};
}

/* The robot, which was at `from`, may have gone on as before or stopped. */
static struct initial_guesses guesses_without_odometry(struct pose from, struct pose_prior prior)
{
    return (struct initial_guesses){prior, prior.pose, from, .no_odometry = true};
}

static void track_without_odometry(struct local_slam *frontend, const struct surfels *surfels)
{
    struct pose from = frontend->submap.tracked.pose;
    predict(frontend, extrapolated_step(frontend));
    frontend->submap.odom_invalid = true;
    struct pose_prior prior = predicted_prior(frontend, 1, mat3_from_sigmas(0, 0));
    struct initial_guesses guesses = guesses_without_odometry(from, prior);
    struct scan_match match = scan_matcher_match(&frontend->recent_surfels, surfels, &guesses,
                                                 &frontend->mean_match_fraction);
    correct(frontend, &match.fit, &prior);
    frontend->lidar_motion = (struct lidar_motion){
        pose_relative(from, match.fit.pose),
        mat3_propagate(mat3_rotation(-from.yaw), mat3_to_covariance(match.fit.information))};
    frontend->odometry.lidar.last_turn_rad_s = NAN;
    frontend->scans_without_odometry++;
    frontend->fast_turns += fabs(frontend->lidar_motion.motion.yaw) > FAST_TURN_RAD;
    frontend->odom_rejected = false;
    frontend->rejected_odom = frontend->last_lidar_only.offset = (struct pose){0, 0, 0};
}

struct icp_result local_slam_fit_motion(const struct local_slam *frontend,
                                        const struct surfels *surfels, struct pose motion)
{
    struct pose_prior prior = {pose_compose(frontend->submap.tracked.pose, motion),
                               mat3_inverse(mat3_from_sigmas(SLIP_SIGMA_M, SLIP_SIGMA_RAD))};
    struct icp_result fit = icp_coarse(&frontend->recent_surfels, surfels, prior.pose, &prior);
    fit.pose = pose_relative(frontend->submap.tracked.pose, fit.pose);
    return fit;
}

struct icp_result local_slam_find_motion(const struct local_slam *frontend,
                                         const struct surfels *surfels)
{
    struct pose from = frontend->submap.tracked.pose;
    struct uncertain_pose step = extrapolated_step(frontend);
    struct initial_guesses guesses =
        guesses_without_odometry(from, (struct pose_prior){pose_compose(from, step.pose),
                                                           mat3_inverse(step.error.covariance)});
    double mean_match_fraction = frontend->mean_match_fraction;
    struct icp_result fit =
        scan_matcher_match(&frontend->recent_surfels, surfels, &guesses, &mean_match_fraction).fit;
    fit.pose = pose_relative(from, fit.pose);
    return fit;
}

void local_slam_track(struct local_slam *frontend, const struct surfels *surfels,
                      const struct odom_delta *delta)
{
    struct pose from = frontend->submap.tracked.pose;
    if (delta)
        track_with_odometry(frontend, surfels, *delta);
    else
        track_without_odometry(frontend, surfels);
    frontend->last_motion = pose_relative(from, frontend->submap.tracked.pose);
}

void local_slam_insert_scan(struct local_slam *frontend, const struct surfels *surfels)
{
    struct pose pose = frontend->submap.tracked.pose, moved = pose_minus(pose, frontend->rest_pose);
    if (hypot(moved.x, moved.y) > AT_REST_M || fabs(moved.yaw) > AT_REST_RAD) {
        frontend->rest_pose = pose;
        frontend->scans_at_rest = 0;
    }
    if (frontend->scans_at_rest == MAX_SCANS_AT_REST)
        return;
    frontend->scans_at_rest += surfels->count > 0;
    surfel_map_add(&frontend->submap_surfels, surfels, pose);
    surfel_map_add(&frontend->recent_surfels, surfels, pose);
}

bool local_slam_submap_is_finished(const struct local_slam *frontend, const struct surfels *surfels)
{
    const struct submap *submap = &frontend->submap;
    struct pose end = submap->tracked.pose;
    size_t stored = frontend->submap_surfels.surfels.count;
    /* The progress reaches 1 at whichever limit comes first. */
    double progress = max_d(hypot(end.x, end.y) / SUBMAP_LENGTH_M, fabs(end.yaw) / SUBMAP_TURN_RAD);
    if (stored >= MIN_SURFELS && !submap->odom_invalid) {
        struct mat3 from_calibration = mat3_propagate(submap->odom_only.error.sensitivity,
                                                      frontend->odometry.calibration.covariance);
        progress = max_d(progress, sqrt(from_calibration.at[2][2]) / SUBMAP_YAW_SIGMA_RAD);
    }
    bool walls_appear = surfels->count >= MIN_SURFELS && surfels->count > NEW_WALLS_RATIO * stored;
    return progress > (walls_appear ? EARLY_END_FRACTION : 1);
}

/* Empties the current submap, and leaves only the previous submaps to match against. */
static void discard_current_surfels(struct local_slam *frontend)
{
    surfel_map_clear(&frontend->submap_surfels);
    surfel_map_clear(&frontend->recent_surfels);
    for (int i = 0; i < RECENT_SUBMAPS; i++)
        surfel_map_add(&frontend->recent_surfels, &frontend->previous[i].surfels,
                       frontend->previous[i].origin);
    frontend->scans_at_rest = 0;
}

void local_slam_loosen(struct local_slam *frontend, struct mat3 covariance)
{
    pose_error_add(&frontend->tracking_error, (struct pose_error){covariance}, 1);
    frontend->submap.odom_invalid = true;
}

void local_slam_forget_previous(struct local_slam *frontend)
{
    for (int i = 0; i < RECENT_SUBMAPS; i++)
        frontend->previous[i].surfels.count = 0;
    discard_current_surfels(frontend);
}

void local_slam_start_submap(struct local_slam *frontend)
{
    const struct surfels *submap_surfels = &frontend->submap_surfels.surfels;
    free(frontend->previous[0].surfels.at);
    memmove(frontend->previous, frontend->previous + 1,
            (RECENT_SUBMAPS - 1) * sizeof *frontend->previous);
    frontend->previous[RECENT_SUBMAPS - 1].surfels = surfels_copy(submap_surfels);
    frontend->previous[RECENT_SUBMAPS - 1].origin = (struct pose){0, 0, 0};
    for (int i = 0; i < RECENT_SUBMAPS; i++)
        frontend->previous[i].origin =
            pose_relative(frontend->submap.tracked.pose, frontend->previous[i].origin);
    discard_current_surfels(frontend);
    frontend->tracking_error = pose_error_propagate(
        mat3_rotation(-frontend->submap.tracked.pose.yaw), frontend->tracking_error);
    frontend->submap = (struct submap){0};
    frontend->rest_pose = frontend->submap.tracked.pose;
}
