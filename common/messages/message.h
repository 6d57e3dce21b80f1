/* The message types of the bus. The C structs, the topic enum and a table that describes every
 * field are all generated from common/messages/all.def with X macros. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/util/stamp.h"

enum { MESSAGE_MAX_BYTES = 2 << 20, MESSAGE_MAX_ITEMS = 16384, TOPIC_NAME_SIZE = 48 };

/* A message that the program builds borrows its arrays and texts. A decoded message owns them. */
struct double_array {
    const double *at;
    size_t count;
};
struct float_array {
    const float *at;
    size_t count;
};
struct int_array {
    const int64_t *at;
    size_t count;
};
struct byte_array {
    const uint8_t *at;
    size_t count;
};

/* The order matters: kinds from FIELD_TEXT on own memory, and the columns come last. Columns are
 * arrays that have the same length within one message. */
enum field_kind {
    FIELD_BOOL,
    FIELD_INT,
    FIELD_DOUBLE,
    FIELD_TEXT,
    FIELD_BYTES,
    FIELD_DOUBLES, /* an array of any length */
    FIELD_DOUBLE_COLUMN,
    FIELD_FLOAT_COLUMN,
    FIELD_INT_COLUMN,
};
#define FIELD_TYPE_BOOL bool
#define FIELD_TYPE_INT int64_t
#define FIELD_TYPE_DOUBLE double
#define FIELD_TYPE_TEXT const char * /* never NULL once decoded */
#define FIELD_TYPE_BYTES struct byte_array
#define FIELD_TYPE_DOUBLES struct double_array
#define FIELD_TYPE_DOUBLE_COLUMN struct double_array
#define FIELD_TYPE_FLOAT_COLUMN struct float_array
#define FIELD_TYPE_INT_COLUMN struct int_array

/* clang-format off */
#define MESSAGE(name, ...) struct name##_message {
#define FIELD(name, kind, key, ...) FIELD_TYPE_##kind key;
#define END_MESSAGE(name) };
#include "common/messages/all.def"
#undef MESSAGE
#undef FIELD
#undef END_MESSAGE

#define FIELD(...)
#define END_MESSAGE(name)
enum topic {
#define MESSAGE(name, id, ...) TOPIC_##id,
#include "common/messages/all.def"
#undef MESSAGE
    TOPIC_COUNT
};

struct message {
    enum topic topic;
    int64_t stamp_ns;
    int64_t seq; /* counts from 1 for each publisher and topic; set by bus_publish */
    union {
#define MESSAGE(name, ...) struct name##_message name;
#include "common/messages/all.def"
#undef MESSAGE
    };
};
#undef FIELD
#undef END_MESSAGE
/* clang-format on */

/* A set of topics is a 64-bit mask, such as TOPIC_BIT(MAP) | TOPIC_BIT(POSE). */
#define TOPIC_BIT(id) (UINT64_C(1) << TOPIC_##id)

/* Returns whether `topic` is in `set`, a set of TOPIC_BIT. */
static inline bool topic_set_contains(uint64_t set, enum topic topic)
{
    return (set >> topic) & 1;
}

/* Describes one key of a message. */
struct field {
    const char *key, *help;
    enum field_kind kind;
    bool required;
    double limit;  /* the largest magnitude of a number, or the largest size in bytes */
    size_t offset; /* of the value within struct message */
};

/* Describes one topic. */
struct topic_info {
    const char *name, *help;
    bool latest_only;           /* a slow reader may skip all but the newest message */
    const struct field *fields; /* ends with a NULL key */
};
extern const struct topic_info TOPICS[TOPIC_COUNT];

/* Returns the topic with this name, or TOPIC_COUNT if there is none. Any "tick.STAGE" is
 * TOPIC_TICK. */
enum topic topic_from_name(const char *name);

/* Replaces the contents of `poses` with the waypoints of a route or a path. If `yaw` is empty, each
 * heading is the direction from the previous waypoint, and the first is 0. */
void poses_from_columns(struct poses *poses, struct double_array x, struct double_array y,
                        struct double_array yaw);
/* Converts poses to columns. Returns the memory that the columns point into; the caller frees
 * it. */
double *poses_to_columns(const struct poses *poses, struct double_array *x, struct double_array *y,
                         struct double_array *yaw);

/* Returns the pose of the odometry frame in the map frame (the map -> odom transform of ROS). */
struct pose odom_frame_of(const struct pose_message *pose);
