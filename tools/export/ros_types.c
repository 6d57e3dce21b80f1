#include "tools/export/ros_types.h"

#include "tools/lib/mapfile/map_writer.h"

/* clang-format off */
#define USES(name) \
    "================================================================================\n" \
    "MSG: " name "\n"
#define XYZ "float64 x\nfloat64 y\nfloat64 z\n"
#define TWIST_FIELDS "geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular\n"
#define HEADER_FIELD "std_msgs/Header header\n"
#define USES_HEADER \
    USES("std_msgs/Header") "builtin_interfaces/Time stamp\nstring frame_id\n" \
    USES("builtin_interfaces/Time") "int32 sec\nuint32 nanosec\n"
#define USES_VECTOR USES("geometry_msgs/Vector3") XYZ
#define USES_QUATERNION \
    USES("geometry_msgs/Quaternion") "float64 x 0\nfloat64 y 0\nfloat64 z 0\nfloat64 w 1\n"
#define USES_POSE \
    USES("geometry_msgs/Pose") \
    "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation\n" \
    USES("geometry_msgs/Point") XYZ USES_QUATERNION

const struct ros_type ROS_LASER_SCAN_TYPE = {"sensor_msgs/msg/LaserScan",
    HEADER_FIELD "float32 angle_min\nfloat32 angle_max\nfloat32 angle_increment\n"
    "float32 time_increment\nfloat32 scan_time\nfloat32 range_min\nfloat32 range_max\n"
    "float32[] ranges\nfloat32[] intensities\n"
    USES_HEADER};
const struct ros_type ROS_ODOMETRY_TYPE = {"nav_msgs/msg/Odometry",
    HEADER_FIELD "string child_frame_id\n"
    "geometry_msgs/PoseWithCovariance pose\ngeometry_msgs/TwistWithCovariance twist\n"
    USES("geometry_msgs/PoseWithCovariance") "geometry_msgs/Pose pose\nfloat64[36] covariance\n"
    USES("geometry_msgs/TwistWithCovariance") "geometry_msgs/Twist twist\nfloat64[36] covariance\n"
    USES("geometry_msgs/Twist") TWIST_FIELDS
    USES_POSE USES_VECTOR USES_HEADER};
const struct ros_type ROS_TF_TYPE = {"tf2_msgs/msg/TFMessage",
    "geometry_msgs/TransformStamped[] transforms\n"
    USES("geometry_msgs/TransformStamped")
    HEADER_FIELD "string child_frame_id\ngeometry_msgs/Transform transform\n"
    USES("geometry_msgs/Transform")
    "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation\n"
    USES_VECTOR USES_QUATERNION USES_HEADER};
const struct ros_type ROS_GRID_TYPE = {"nav_msgs/msg/OccupancyGrid",
    HEADER_FIELD "nav_msgs/MapMetaData info\nint8[] data\n"
    USES("nav_msgs/MapMetaData") "builtin_interfaces/Time map_load_time\nfloat32 resolution\n"
    "uint32 width\nuint32 height\ngeometry_msgs/Pose origin\n"
    USES_POSE USES_HEADER};
const struct ros_type ROS_PATH_TYPE = {"nav_msgs/msg/Path",
    HEADER_FIELD "geometry_msgs/PoseStamped[] poses\n"
    USES("geometry_msgs/PoseStamped") HEADER_FIELD "geometry_msgs/Pose pose\n"
    USES_POSE USES_HEADER};
const struct ros_type ROS_TWIST_TYPE = {"geometry_msgs/msg/Twist", TWIST_FIELDS USES_VECTOR};
/* clang-format on */

enum { CELL_FREE = 0, CELL_OCCUPIED = 100, CELL_UNKNOWN = 255 /* -1 as a signed byte */ };

/* By convention, zeros mean that the covariance is not known. */
static const double UNKNOWN_COVARIANCE[36];

static void put_time(struct cdr *cdr, int64_t stamp_ns)
{
    cdr_put_uint32(cdr, (uint32_t)(stamp_ns / NS_PER_S));
    cdr_put_uint32(cdr, (uint32_t)(stamp_ns % NS_PER_S));
}

static void put_header(struct cdr *cdr, int64_t stamp_ns, const char *frame)
{
    put_time(cdr, stamp_ns);
    cdr_put_string(cdr, frame);
}

/* Writes a Pose, or a Transform, which has the same layout. */
static void put_pose(struct cdr *cdr, struct pose pose)
{
    double values[] = {pose.x, pose.y, 0, 0, 0, sin(pose.yaw / 2), cos(pose.yaw / 2)};
    cdr_put_doubles(cdr, values, COUNT_OF(values));
}

static void put_twist(struct cdr *cdr, struct drive_message velocity)
{
    double values[] = {velocity.speed_mps, 0, 0, 0, 0, velocity.turn_rps};
    cdr_put_doubles(cdr, values, COUNT_OF(values));
}

void ros_encode_scan(struct cdr *cdr, int64_t stamp_ns, const struct laser_scan *scan)
{
    struct beam_layout layout = scan->layout;
    double last_rad = layout.first_rad + (double)(layout.count - 1) * layout.step_rad;
    double fields[] = {layout.first_rad, last_rad,          layout.step_rad,  scan->time_step_s,
                       scan->period_s,   scan->range_min_m, scan->range_max_m};
    cdr_begin(cdr);
    put_header(cdr, stamp_ns, FRAME_LIDAR);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        cdr_put_float(cdr, (float)fields[i]);
    cdr_put_uint32(cdr, (uint32_t)layout.count);
    for (size_t i = 0; i < layout.count; i++)
        cdr_put_float(cdr, scan->ranges_m[i]);
    cdr_put_uint32(cdr, 0); /* no intensities */
}

void ros_encode_odometry(struct cdr *cdr, struct stamped_pose pose, struct drive_message velocity)
{
    cdr_begin(cdr);
    put_header(cdr, pose.stamp_ns, FRAME_ODOM);
    cdr_put_string(cdr, FRAME_FOOTPRINT);
    put_pose(cdr, pose.pose);
    cdr_put_doubles(cdr, UNKNOWN_COVARIANCE, COUNT_OF(UNKNOWN_COVARIANCE));
    put_twist(cdr, velocity);
    cdr_put_doubles(cdr, UNKNOWN_COVARIANCE, COUNT_OF(UNKNOWN_COVARIANCE));
}

void ros_encode_tf(struct cdr *cdr, int64_t stamp_ns, const struct tf_link *links, size_t count)
{
    cdr_begin(cdr);
    cdr_put_uint32(cdr, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        put_header(cdr, stamp_ns, links[i].parent);
        cdr_put_string(cdr, links[i].child);
        put_pose(cdr, links[i].pose);
    }
}

void ros_encode_grid(struct cdr *cdr, int64_t stamp_ns, const struct map *map)
{
    struct box box = map_file_box(map);
    cdr_begin(cdr);
    put_header(cdr, stamp_ns, FRAME_MAP);
    put_time(cdr, stamp_ns); /* map_load_time */
    cdr_put_float(cdr, (float)map->resolution_m);
    cdr_put_uint32(cdr, (uint32_t)(box.x1 - box.x0));
    cdr_put_uint32(cdr, (uint32_t)(box.y1 - box.y0));
    put_pose(cdr, (struct pose){box.x0 * map->resolution_m, box.y0 * map->resolution_m, 0});
    cdr_put_uint32(cdr, (uint32_t)box_cells(box));
    for (int y = box.y0; y < box.y1; y++) {
        for (int x = box.x0; x < box.x1; x++) {
            int log_odds = map_log_odds(map, (struct cell){x, y});
            cdr_put_byte(cdr, log_odds > 0   ? CELL_OCCUPIED
                              : log_odds < 0 ? CELL_FREE
                                             : CELL_UNKNOWN);
        }
    }
}

void ros_encode_path(struct cdr *cdr, int64_t stamp_ns, const struct track *poses)
{
    cdr_begin(cdr);
    put_header(cdr, stamp_ns, FRAME_MAP);
    cdr_put_uint32(cdr, (uint32_t)poses->count);
    for (size_t i = 0; i < poses->count; i++) {
        put_header(cdr, poses->at[i].stamp_ns, FRAME_MAP);
        put_pose(cdr, poses->at[i].pose);
    }
}

void ros_encode_twist(struct cdr *cdr, struct drive_message velocity)
{
    cdr_begin(cdr);
    put_twist(cdr, velocity);
}
