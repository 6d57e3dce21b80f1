#include "common/messages/message.h"

#include <assert.h>
#include <string.h>

enum { OPTIONAL, REQUIRED };
enum { EVERY, LATEST };

_Static_assert(TOPIC_COUNT <= 64, "a set of topics is a 64-bit mask");

/* clang-format off */
const struct topic_info TOPICS[TOPIC_COUNT] = {
#define MESSAGE(name, id, delivery, help) {#name, help, delivery, (const struct field[]){
#define FIELD(name, kind, key, presence, limit, help) \
    {#key, help, FIELD_##kind, presence, limit, \
     offsetof(struct message, name) + offsetof(struct name##_message, key)},
#define END_MESSAGE(name) {0}}},
#include "common/messages/all.def"
};
/* clang-format on */

enum topic topic_from_name(const char *name)
{
    if (strncmp(name, "tick.", strlen("tick.")) == 0)
        return TOPIC_TICK;
    int topic = 0;
    while (topic < TOPIC_COUNT && strcmp(name, TOPICS[topic].name) != 0)
        topic++;
    return (enum topic)topic;
}

void poses_from_columns(struct poses *poses, struct double_array x, struct double_array y,
                        struct double_array yaw)
{
    assert(y.count == x.count && (yaw.count == 0 || yaw.count == x.count));
    poses->count = 0;
    for (size_t i = 0; i < x.count; i++) {
        size_t before = i ? i - 1 : 0;
        double heading =
            yaw.count ? yaw.at[i] : atan2(y.at[i] - y.at[before], x.at[i] - x.at[before]);
        LIST_ADD(poses, (struct pose){x.at[i], y.at[i], heading});
    }
}

double *poses_to_columns(const struct poses *poses, struct double_array *x, struct double_array *y,
                         struct double_array *yaw)
{
    size_t count = poses->count;
    double *block = xcalloc(3 * count, sizeof *block);
    for (size_t i = 0; i < count; i++) {
        block[i] = poses->at[i].x;
        block[count + i] = poses->at[i].y;
        block[2 * count + i] = wrap_angle(poses->at[i].yaw);
    }
    *x = (struct double_array){block, count};
    *y = (struct double_array){block + count, count};
    *yaw = (struct double_array){block + 2 * count, count};
    return block;
}

struct pose odom_frame_of(const struct pose_message *pose)
{
    struct pose odom = {pose->odom_x, pose->odom_y, pose->odom_yaw};
    return pose_compose((struct pose){pose->x, pose->y, pose->yaw}, pose_inverse(odom));
}
