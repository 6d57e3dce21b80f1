/* The messages as C structs and as a table, both generated from common/messages/all.def. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/util/stamp.h"

enum { MESSAGE_MAX_BYTES = 2 << 20, MESSAGE_MAX_ITEMS = 16384, TOPIC_NAME_SIZE = 48 };

/* Arrays and texts are borrowed in a message that we build, and owned in a decoded one. */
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
    int64_t seq; /* from 1, for each publisher and topic; the bus client fills it in */
    union {
#define MESSAGE(name, ...) struct name##_message name;
#include "common/messages/all.def"
#undef MESSAGE
    };
};
#undef FIELD
#undef END_MESSAGE
/* clang-format on */

#define TOPIC_BIT(id) (UINT64_C(1) << TOPIC_##id)

struct field {
    const char *key, *help;
    enum field_kind kind;
    bool needed;
    double limit;
    size_t offset; /* in struct message */
};

struct topic_info {
    const char *name, *help;
    bool latest_only;
    const struct field *fields; /* ends with a NULL key */
};
extern const struct topic_info TOPICS[TOPIC_COUNT];

/* "tick.base_d" is TOPIC_TICK. TOPIC_COUNT if the name is not ours. */
enum topic topic_named(const char *name);

/* The view-points of a route or a path; missing headings look along the way. */
void poses_from_columns(struct poses *poses, struct double_array x, struct double_array y,
                        struct double_array yaw);
/* The reverse. Returns the block that the columns point into, for the caller to free. */
double *poses_to_columns(const struct poses *poses, struct double_array *x, struct double_array *y,
                         struct double_array *yaw);

/* Where odometry's origin lies in the map, by this pose. */
struct pose odom_frame_of(const struct pose_message *pose);
