/* What a bag holds: its scan topics, its odometry topics, and the links of its tf tree. */
#pragma once
#include "tools/lib/log/topic_counts.h"
#include "tools/replay/import/ros_message.h"

/* A topic's name, or for a link "tf:PARENT:CHILD". */
enum { SOURCE_NAME_SIZE = 2 * NAME_SIZE + 4 };
enum { COUNTED_METRES = 100 };

struct ros_source {
    char name[SOURCE_NAME_SIZE];
    char frame[NAME_SIZE], child[NAME_SIZE];
    int64_t count;
    struct transform first;
    bool moves;
    double range_max_m;
    int64_t readings[COUNTED_METRES]; /* by their whole metres; the last takes the rest */
    int64_t first_ns, last_ns;        /* header stamps */
    int64_t stalls;                   /* how often they did not advance */
    bool rewinds;                     /* whether they ever went far back */
};
struct ros_sources LIST_OF(struct ros_source);

struct ros_inventory {
    struct ros_sources sources[ROS_KINDS];
    struct contents topics;
    int64_t malformed;
    struct error damage;
};

/* Release with ros_inventory_free, whether it succeeded or not. */
bool ros_inventory_take(struct ros_inventory *inventory, const char *path, struct error *error);
void ros_inventory_free(struct ros_inventory *inventory);

void ros_source_name(const struct ros_message *message, char name[SOURCE_NAME_SIZE]);
/* Whether the link lies on the way from `frame` up to the root of its tree. */
bool ros_link_carries(const struct ros_inventory *inventory, const struct ros_source *link,
                      const char *frame);
/* Where `frame` lies in `base`, by the first transform of each link. False if tf does not say. */
bool ros_frame_in(const struct ros_inventory *inventory, const char *base, const char *frame,
                  struct transform *place);
