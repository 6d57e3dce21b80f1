/* Deserialises the ROS messages that mapping needs (scans, odometry and tf), from the encoding of
 * ROS 1 or from the Common Data Representation (CDR) of ROS 2. */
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
    int64_t stamp_ns, logged_ns; /* the header's stamp, and the time of recording */
    char frame[NAME_SIZE];       /* header.frame_id, without a leading slash */
    char child[NAME_SIZE];       /* child_frame_id; not set for a scan */
    struct transform transform;  /* the pose of `child` in `frame`; not set for a scan */
    struct sweep_message sweep;  /* for a scan; the stamp is that of its first beam */
};

/* Calls `on_message` for each message in the record, and lends it the message. A tf record may hold
 * several, and a record of another type gives none. Returns false if the record is malformed. */
bool ros_message_parse(const struct log_record *record,
                       void (*on_message)(void *receiver, const struct ros_message *message),
                       void *receiver);
