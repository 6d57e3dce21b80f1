/* The first pass over a run's log. It finds what has to be known before the first message of the
 * bag is written. */
#pragma once
#include "tools/export/laser_scan.h"

#define SENSOR_TOPICS (TOPIC_BIT(SCAN) | TOPIC_BIT(ODOM))
#define EXPORTED_TOPICS                                                                            \
    (SENSOR_TOPICS | TOPIC_BIT(POSE) | TOPIC_BIT(MAP) | TOPIC_BIT(TRAJECTORY) | TOPIC_BIT(ROUTE) | \
     TOPIC_BIT(PATH) | TOPIC_BIT(DRIVE))

struct survey {
    struct beam_layout layout;
    struct pose mount;      /* of the lidar; it has no yaw, because bearings are the robot's */
    struct pose odom_frame; /* the pose of the odometry frame in the map at the start */
    bool has_odom;
    bool has_velocity; /* false in an imported log, whose odometry has only poses */
    int64_t start_ns;  /* when the first scan or odometry was recorded */
    int64_t offset_ns; /* the bag's clock minus the run's */
    struct error damage;
};

/* Fails if the file is not a run's log, or has no data that a bag can hold. */
bool survey_log(const char *path, struct survey *survey, struct error *error);
