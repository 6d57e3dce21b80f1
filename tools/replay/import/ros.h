/* Imports ROS 1 and ROS 2 bags as `odom` and `sweep` messages. */
#pragma once
#include "tools/replay/import/import.h"
#include "tools/replay/import/ros_topics.h"

/* How to play a bag, as decided by the first pass. */
struct ros_playback {
    char scan[SOURCE_NAME_SIZE], odom[SOURCE_NAME_SIZE]; /* `odom` is empty if there is none */
    bool upside_down;        /* the lidar is mounted upside down, so its angles are mirrored */
    bool by_recording_time;  /* the header stamps are unusable */
    bool reverse_beam_times; /* this and the lag are from the `replay` settings */
    int64_t scan_lag_ns;
};

/* First pass: selects the scan topic and the odometry source, and finds the lidar's mount in tf.
 * Returns false if there are no scans or the choice is ambiguous. */
bool ros_inspect(const char *path, const struct topic_selection *choice,
                 struct ros_playback *playback, struct log_info *info, struct error *error);
/* Second pass: sends the messages to the listener. Each sweep comes after the odometry up to its
 * last beam, whatever their order in the bag. */
bool ros_play(const char *path, const struct ros_playback *playback,
              const struct listener *listener, struct error *error);
