/* Dead reckoning. Distance comes from the wheel encoders, and heading from the gyro or, while that
 * is frozen, from the wheels too. The pose stays continuous when a counter wraps around, gives an
 * outlier, or is reset. */
#pragma once
#include "common/geometry/odom_history.h"
#include "common/messages/message.h"
#include "common/settings/settings.h"

/* Outlier filter for one running count: metres for a wheel, radians for the gyro. The count may
 * spike and come back, or jump permanently. */
struct counter_filter {
    double accepted, outlier; /* the last value of each kind */
    int64_t accepted_ns;
    int outlier_count; /* consecutive outliers that are consistent with each other */
};

/* Zero-initialise it. The first reading defines the origin of the odometry frame. */
struct odometry {
    struct pose pose; /* in the odometry frame */
    struct odom_history history;
    bool started;
    int64_t stamp_ns; /* of the last reading */
    double uptime_s;  /* the OpenCR's clock at the last reading; 0 if unknown */
    double speed_mps, turn_rad_s;
    struct counter_filter left, right, yaw;
    bool imu_frozen;        /* in the last reading */
    double frozen_turn_rad; /* how far the wheels have turned the robot since the IMU froze */
    int unpowered_readings; /* the number in a row with the torque off */
};

enum odometry_status {
    ODOMETRY_OK,
    ODOMETRY_JUMP,  /* a physically impossible value was ignored */
    ODOMETRY_RESET, /* the OpenCR has restarted */
};

/* Integrates one reading into the pose, and adds the pose to the history. `stamp_ns` must be later
 * than that of the previous call. */
enum odometry_status odometry_update(struct odometry *odometry, const struct wheels_message *wheels,
                                     int64_t stamp_ns, const struct robot_settings *robot);
