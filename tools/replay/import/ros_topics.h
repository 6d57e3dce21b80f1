/* Lists the scan topics, odometry topics and tf links of a bag, with statistics for each. It also
 * looks up transforms in the tf tree. */
#pragma once
#include "tools/lib/log/topic_counts.h"
#include "tools/replay/import/ros_message.h"

/* A source's name is its topic, or "tf:PARENT:CHILD" for a link. */
enum { SOURCE_NAME_SIZE = 2 * NAME_SIZE + 4 };
enum { RANGE_HISTOGRAM_BINS = 100 };

/* One scan topic, odometry topic or tf link. */
struct ros_source {
    char name[SOURCE_NAME_SIZE];
    char frame[NAME_SIZE], child[NAME_SIZE];
    int64_t count;
    struct transform first; /* the first pose of `child` in `frame` */
    bool moves;             /* that pose changes in the plane */
    double reach_m;         /* its largest distance from the first position */
    double range_max_m;     /* the largest that a scan states */
    int64_t range_histogram[RANGE_HISTOGRAM_BINS]; /* histogram of ranges in 1 m bins; the last has
                                                      the rest */
    int64_t first_ns, last_ns;                     /* header stamps */
    int64_t stalls;                                /* how often the stamp did not advance */
    bool rewinds;                                  /* the stamp went far back at least once */
};
struct ros_sources LIST_OF(struct ros_source);

struct ros_topics {
    struct ros_sources sources[ROS_KINDS];
    struct topic_counts counts;
    int64_t malformed;
    struct error damage;
};

/* Reads the whole bag. Release with ros_topics_free, even after a failure. */
bool ros_topics_read(struct ros_topics *topics, const char *path, struct error *error);
/* Frees the lists, but not the struct itself. */
void ros_topics_free(struct ros_topics *topics);

/* Writes the name of the source that the message belongs to. */
void ros_topics_source_name(const struct ros_message *message, char name[SOURCE_NAME_SIZE]);
/* Returns the first link on the path from `frame` up to the root of its tf tree that moves, and
 * gets at least `min_reach_m` from its first position. Returns NULL if there is none. */
const struct ros_source *ros_topics_carrier(const struct ros_topics *topics, const char *frame,
                                            double min_reach_m);
/* Finds the pose of `frame` in `base`, using the first transform of each link. Returns false if tf
 * does not connect the two frames. */
bool ros_topics_lookup_transform(const struct ros_topics *topics, const char *base,
                                 const char *frame, struct transform *pose);
