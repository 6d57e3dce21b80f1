/* The three kinds of ROS message that a map needs, in ROS 1's encoding or in CDR. */
#pragma once
#include "common/messages/message.h"
#include "tools/lib/log/log_reader.h"
#include "tools/replay/import/transform.h"

enum ros_kind {
    ROS_SCAN,     /* sensor_msgs/LaserScan or MultiEchoLaserScan */
    ROS_ODOMETRY, /* nav_msgs/Odometry */
    ROS_LINK,     /* one transform of a tf message */
    ROS_KINDS
};

struct ros_message {
    enum ros_kind kind;
    const char *topic;
    int64_t stamp_ns, logged_ns;
    char frame[NAME_SIZE];      /* without a leading slash */
    char child[NAME_SIZE];      /* but for a scan: the frame that `transform` places in `frame` */
    struct transform transform; /* likewise */
    struct sweep_message sweep; /* for a scan; the stamp is that of its first beam */
};

/* Gives `take` what the record holds of those kinds, which may be nothing. False if malformed. */
bool ros_parse(const struct log_record *record,
               void (*take)(void *receiver, const struct ros_message *message), void *receiver);
