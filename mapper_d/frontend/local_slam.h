/* Local SLAM, the front end. It tracks the robot with an extended Kalman filter: odometry predicts
 * the pose, and matching each scan against the last few submaps corrects it. It cuts the path into
 * submaps that are short enough to be treated as rigid by the pose graph. */
#pragma once
#include "mapper_d/frontend/icp.h"
#include "mapper_d/frontend/odometry_model.h"
#include "mapper_d/frontend/pose_covariance.h"
#include "mapper_d/frontend/surfel_map.h"

/* The robot's pose in the current submap. The submap frame is the robot frame at its start. */
struct submap {
    /* The filter's estimate. Its error is the part that is built into the stored surfels, which
     * later scans cannot correct. */
    struct uncertain_pose tracked;
    struct uncertain_pose odom_only; /* the estimate from odometry alone */
    bool odom_invalid; /* odometry was missing or rejected, so `odom_only` must not be used */
};

/* The motion between two scans as the lidar alone measured it, in the robot frame. */
struct lidar_motion {
    struct pose motion;
    struct mat3 covariance; /* very large in a direction that the walls do not constrain */
};

/* Scans are matched against the current submap and this many earlier ones. */
enum { RECENT_SUBMAPS = 4 };

struct local_slam {
    struct odometry_model odometry;
    struct submap submap;
    /* The error of submap.tracked relative to the stored surfels. Later scans can correct it. */
    struct pose_error tracking_error;
    struct surfel_map submap_surfels; /* of the current submap, in its frame */
    struct surfel_map recent_surfels; /* of the current and previous submaps, in the same frame */
    struct {
        struct surfels surfels;
        struct pose origin;     /* in the frame of the current submap */
    } previous[RECENT_SUBMAPS]; /* the oldest first */
    struct pose last_motion;    /* between the last two scans, in the robot frame */
    /* The last scan match before it was fused with odometry, in the robot frame. */
    struct {
        struct pose offset; /* from submap.tracked */
        struct mat3 covariance;
    } last_lidar_only;
    struct lidar_motion lidar_motion; /* of the last scan */
    int64_t lost_scans;               /* how many have matched nowhere */
    int64_t scans_without_odometry;
    int64_t fast_turns;         /* how many of those scans came after a fast turn */
    struct pose rejected_odom;  /* the pose that odometry claims, relative to submap.tracked */
    bool odom_rejected;         /* at the last scan */
    struct pose rest_pose;      /* where the robot last moved to, in the submap frame */
    int scans_at_rest;          /* the scans inserted at that pose */
    double mean_match_fraction; /* running mean of the fraction of a scan that matches */
};

/* Starts the first submap. Release with local_slam_free. */
void local_slam_init(struct local_slam *frontend);
/* Makes `copy`, which must own nothing, equal to `frontend` but with its own memory. */
void local_slam_copy(struct local_slam *copy, const struct local_slam *frontend);
/* Frees what `frontend` owns, but not the struct itself. */
void local_slam_free(struct local_slam *frontend);

/* In the functions below, `surfels` is the latest scan, in the robot frame. */

/* Matches the scan, given that the robot has made about this motion since the last one. The pose of
 * the result is the refined motion. */
struct icp_result local_slam_fit_motion(const struct local_slam *frontend,
                                        const struct surfels *surfels, struct pose motion);
/* The same if the motion is unknown. */
struct icp_result local_slam_find_motion(const struct local_slam *frontend,
                                         const struct surfels *surfels);
/* Updates submap.tracked to the pose of this scan. `delta` is NULL if there is no odometry. */
void local_slam_track(struct local_slam *frontend, const struct surfels *surfels,
                      const struct odom_delta *delta);
/* Adds the scan to the current submap, at the pose submap.tracked. */
void local_slam_insert_scan(struct local_slam *frontend, const struct surfels *surfels);
/* Whether this scan should be the first of a new submap. */
bool local_slam_submap_is_finished(const struct local_slam *frontend,
                                   const struct surfels *surfels);
/* Adds an uncertainty of the robot's pose, in the submap frame, that ICP can still correct. */
void local_slam_loosen(struct local_slam *frontend, struct mat3 covariance);
/* Stops matching against the previous submaps, because their place is no longer known. Call it
 * right after local_slam_start_submap. */
void local_slam_forget_previous(struct local_slam *frontend);
/* Starts a new submap at the robot's current pose. */
void local_slam_start_submap(struct local_slam *frontend);
