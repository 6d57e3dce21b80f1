/* Reads the sensor data of a gradex log, a ROS bag or a CARMEN log as messages for lidar_d and
 * mapper_d. The format is detected from the content. */
#pragma once
#include "common/settings/settings.h"
#include "tools/replay/import/carmen.h"
#include "tools/replay/import/ros.h"

#include <limits.h>

/* Owns no memory and no open files. */
struct sensor_source {
    char path[PATH_MAX]; /* of the file, or of the folder of a bag */
    struct log_info info;
    enum { SOURCE_GRADEX, SOURCE_ROS, SOURCE_CARMEN } kind;
    union {
        uint64_t gradex_topics; /* a set of TOPIC_BIT */
        struct ros_playback ros;
        struct carmen_playback carmen;
    };
};

/* Reads the whole log once to find what it contains. Unless `settings` is NULL, it is updated with
 * what the log says about the robot. Returns false if the log has no usable scans. */
bool sensor_source_open(struct sensor_source *sensor_source, const char *path,
                        const struct topic_selection *choice, struct settings *settings,
                        struct error *error);
/* Makes later plays of a ROS bag correct the times of its scans as the settings say. */
void sensor_source_correct_times(struct sensor_source *sensor_source,
                                 const struct replay_settings *settings);
/* Sends the sensor messages to the listener until the log ends or the listener stops. */
bool sensor_source_play(const struct sensor_source *sensor_source, const struct listener *listener,
                        struct error *error);
