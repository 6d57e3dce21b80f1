/* ROS 1 and ROS 2 bags as `odom` and `sweep` messages. */
#pragma once
#include "tools/replay/import/import.h"
#include "tools/replay/import/ros_topics.h"

struct ros_plan {
    char scan[SOURCE_NAME_SIZE], odom[SOURCE_NAME_SIZE]; /* no odometry if empty */
    bool upside_down;
    bool by_recording_time; /* when the stamps in the headers cannot be used */
};

/* Finds the scans, the odometry and the lidar's mounting. */
bool ros_survey(const char *path, const struct log_choice *choice, struct ros_plan *plan,
                struct log_facts *facts, struct error *error);
/* Each sweep comes after the odometry up to its last beam, however the bag orders them. */
bool ros_play(const char *path, const struct ros_plan *plan, const struct listener *listener,
              struct error *error);
