/* The sensor data of any log, known by its content, as messages for lidar_d and mapper_d. */
#pragma once
#include "common/settings/settings.h"
#include "tools/replay/import/carmen.h"
#include "tools/replay/import/ros.h"

#include <limits.h>

/* Holds nothing that needs releasing. */
struct feed {
    char path[PATH_MAX]; /* of the file, or of the folder of a bag */
    struct log_facts facts;
    enum { FEED_OWN, FEED_ROS, FEED_CARMEN } kind;
    union {
        uint64_t own_topics; /* a set of TOPIC_BIT */
        struct ros_plan ros;
        struct carmen_plan carmen;
    };
};

/* Surveys the whole log. What it says of the robot goes over `settings`, unless that is NULL. */
bool feed_open(struct feed *feed, const char *path, const struct log_choice *choice,
               struct settings *settings, struct error *error);
bool feed_play(const struct feed *feed, const struct listener *listener, struct error *error);
