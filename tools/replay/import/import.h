/* What the importers of CARMEN logs and ROS bags have in common. Each reads its log in two passes:
 * the first finds what the log contains, and the second plays it as `odom` and `sweep` messages. */
#pragma once
#include "common/messages/message.h"

/* The values of --scan and --odom. NULL lets the importer choose. */
struct topic_selection {
    const char *scan, *odom;
};

/* What the first pass found. */
struct log_info {
    int64_t scans;
    double range_m;         /* the lidar's maximum range */
    struct pose mount;      /* the lidar's pose in the robot's base frame */
    bool keep_mount;        /* the log does not give the mount, so the settings should be kept */
    char description[1024]; /* tells the user what will be played */
    struct error damage;    /* empty if the log is intact */
};

/* The callback borrows the message, and returns false to stop playing. */
struct listener {
    bool (*on_message)(void *receiver, const struct message *message);
    void *receiver;
};

/* The limits of what our messages can carry. */
#define IMPORT_MAX_RANGE_M 1e3
#define IMPORT_MAX_STAMP_S 4.6e9
#define IMPORT_MAX_ANGLE_RAD 7.0 /* a little more than a full turn */

/* Odometry may be in UTM coordinates, which are too large for a map. It is then made relative to
 * its first position. Starts zeroed. */
struct odom_origin {
    struct point offset;
    bool known;
};

/* Makes an `odom` message from a pose in the log's odometry frame. The first call sets `origin`.
 * Returns false if the pose is not finite, or is more than 200 km from the origin. */
bool import_make_odom(struct message *message, int64_t stamp_ns, struct pose pose,
                      struct odom_origin *origin);
