/* What the readers of other people's logs share. Each goes through its log twice: a survey finds
 * what is there, and playing then yields `odom` and `sweep` messages. */
#pragma once
#include "common/messages/message.h"

/* What the user named; NULL leaves the choice to the survey. */
struct log_choice {
    const char *scan, *odom;
};

struct log_facts {
    int64_t scans;
    double range_m;      /* the farthest that the lidar measures */
    struct pose mount;   /* the lidar, seen from what the odometry follows */
    bool keep_mount;     /* the log does not say, and the settings know better */
    char account[1024];  /* what will be played, for a person */
    struct error damage; /* empty for a sound log */
};

/* `take` borrows the message, and returns false to hear no more. */
struct listener {
    bool (*take)(void *receiver, const struct message *message);
    void *receiver;
};

/* What the messages can carry. */
#define FARTHEST_RANGE_M 1e3
#define LATEST_STAMP_S 4.6e9

/* Odometry may be in UTM, beyond what a map can hold; it is then counted from its first place. */
struct odom_origin {
    struct point place;
    bool known;
};

/* False for a pose that is not finite or absurdly far. */
bool odom_message_of(struct message *message, int64_t stamp_ns, struct pose pose,
                     struct odom_origin *origin);
