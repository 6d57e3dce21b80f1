/* The ROS 2 message types of an export: their schemas, and their serialisation. Each ros_encode
 * function replaces the contents of `cdr` with one message. Stamps are on the bag's clock. */
#pragma once
#include "tools/export/cdr.h"
#include "tools/export/laser_scan.h"
#include "tools/lib/results/run_state.h"

/* The frames of REP 105, with the names that a TurtleBot3 gives them. */
#define FRAME_MAP "map"
#define FRAME_ODOM "odom"
#define FRAME_FOOTPRINT "base_footprint"
#define FRAME_BASE "base_link"
#define FRAME_LIDAR "base_scan"

struct ros_type {
    const char *name;
    const char *schema; /* in MCAP's encoding `ros2msg`: the fields, then each type that they use */
};
extern const struct ros_type ROS_LASER_SCAN_TYPE, ROS_ODOMETRY_TYPE, ROS_TF_TYPE, ROS_GRID_TYPE,
    ROS_PATH_TYPE, ROS_TWIST_TYPE;

/* The pose of the frame `child` in the frame `parent`. */
struct tf_link {
    const char *parent, *child;
    struct pose pose;
};

void ros_encode_scan(struct cdr *cdr, int64_t stamp_ns, const struct laser_scan *scan);
void ros_encode_odometry(struct cdr *cdr, struct stamped_pose pose, struct drive_message velocity);
void ros_encode_tf(struct cdr *cdr, int64_t stamp_ns, const struct tf_link *links, size_t count);
/* The grid has the cells of map.pgm. */
void ros_encode_grid(struct cdr *cdr, int64_t stamp_ns, const struct map *map);
void ros_encode_path(struct cdr *cdr, int64_t stamp_ns, const struct track *poses);
void ros_encode_twist(struct cdr *cdr, struct drive_message velocity);
