#include "tools/replay/import/ros_message.h"

#include "common/messages/scan.h"
#include "common/util/text.h"
#include "tools/lib/log/cursor.h"
#include "tools/replay/import/import.h"

#include <byteswap.h>

/* A driver that claims a longer turn has its units wrong. */
#define LONGEST_SCAN_S 1.0

struct wire {
    struct cursor bytes;
    size_t size;      /* of the body, from whose start alignment is counted */
    size_t alignment; /* the most that a number is aligned to; 1 in ROS 1 */
    bool big_endian;
};

/* CDR begins with four bytes: 0, its version and byte order, and two of options. */
static struct wire wire_over(const struct log_record *record)
{
    struct wire wire = {cursor_over(record->data, record->size), record->size, 1};
    if (strcmp(record->channel->encoding, "ros1") == 0)
        return wire;
    uint64_t scheme = cursor_number(&wire.bytes, 4) >> 8 & 0xff;
    wire.bytes.ok &= scheme <= 1 || scheme == 6 || scheme == 7;
    wire.size = wire.bytes.left;
    wire.alignment = scheme <= 1 ? 8 : 4;
    wire.big_endian = scheme % 2 == 0;
    return wire;
}

static uint64_t read_number(struct wire *wire, size_t size)
{
    size_t unit = size < wire->alignment ? size : wire->alignment;
    cursor_take(&wire->bytes, (unit - (wire->size - wire->bytes.left) % unit) % unit);
    uint64_t number = cursor_number(&wire->bytes, size);
    return wire->big_endian ? bswap_64(number) >> (64 - 8 * size) : number;
}

static float read_float(struct wire *wire)
{
    union {
        uint32_t bits;
        float value;
    } number = {(uint32_t)read_number(wire, 4)};
    return number.value;
}

static double read_double(struct wire *wire)
{
    union {
        uint64_t bits;
        double value;
    } number = {read_number(wire, 8)};
    return number.value;
}

static void read_frame(struct wire *wire, char frame[NAME_SIZE])
{
    struct cursor name = cursor_take(&wire->bytes, read_number(wire, 4));
    if (name.left && *name.at == '/')
        cursor_take(&name, 1);
    cursor_copy_text(name, frame, NAME_SIZE);
}

static void read_header(struct wire *wire, struct ros_message *message)
{
    if (wire->alignment == 1)
        read_number(wire, 4); /* ROS 1's sequence number */
    message->stamp_ns = (int64_t)read_number(wire, 4) * NS_PER_S;
    message->stamp_ns += (int64_t)read_number(wire, 4);
    read_frame(wire, message->frame);
}

static void read_vector(struct wire *wire, struct vector *vector)
{
    vector->x = read_double(wire);
    vector->y = read_double(wire);
    vector->z = read_double(wire);
}

/* An Odometry begins just as a TransformStamped does. */
static bool read_placed_frame(struct wire *wire, struct ros_message *message)
{
    read_header(wire, message);
    read_frame(wire, message->child);
    read_vector(wire, &message->transform.place);
    read_vector(wire, &message->transform.axis);
    message->transform.w = read_double(wire);
    return wire->bytes.ok && transform_normalise(&message->transform);
}

/* By REP 117, NaN is an error, -inf is too near to measure, and +inf is no return. */
static float range_of(float range_m)
{
    if (isnan(range_m) || range_m < 0)
        return RANGE_FAULTY;
    return range_m <= FARTHEST_RANGE_M ? range_m : RANGE_NO_READING;
}

static float read_first_echo(struct wire *wire)
{
    uint64_t count = read_number(wire, 4);
    if (!count)
        return RANGE_NO_READING;
    float range_m = read_float(wire);
    cursor_take(&wire->bytes, 4 * (count - 1));
    return range_m;
}

static void read_limits(struct wire *wire, struct sweep_message *sweep)
{
    double nearest_m = read_float(wire), farthest_m = read_float(wire);
    sweep->range_max_m = farthest_m > 0 ? min_d(farthest_m, FARTHEST_RANGE_M) : FARTHEST_RANGE_M;
    sweep->range_min_m = nearest_m > 0 && nearest_m < sweep->range_max_m ? nearest_m : 0;
}

static bool read_scan(struct wire *wire, bool with_echoes, struct ros_message *message,
                      float ranges[MESSAGE_MAX_ITEMS])
{
    struct sweep_message *sweep = &message->sweep;
    read_header(wire, message);
    sweep->angle_min_rad = read_float(wire);
    read_float(wire); /* angle_max */
    sweep->angle_step_rad = read_float(wire);
    double beam_s = read_float(wire);
    read_float(wire); /* scan_time */
    read_limits(wire, sweep);
    uint64_t count = read_number(wire, 4);
    if (count > MESSAGE_MAX_ITEMS)
        return false;
    for (size_t i = 0; i < count; i++)
        ranges[i] = range_of(with_echoes ? read_first_echo(wire) : read_float(wire));
    sweep->ranges_m = (struct float_array){ranges, (size_t)count};
    sweep->time_step_s = count && fabs(beam_s) * (double)count <= LONGEST_SCAN_S ? beam_s : 0;
    return wire->bytes.ok && fabs(sweep->angle_min_rad) <= 100 && fabs(sweep->angle_step_rad) <= 7;
}

bool ros_parse(const struct log_record *record,
               void (*take)(void *receiver, const struct ros_message *message), void *receiver)
{
    const char *type = record->channel->type;
    if (!is_one_of(record->channel->encoding, "ros1|cdr"))
        return true;
    struct wire wire = wire_over(record);
    struct ros_message message = {.topic = record->channel->topic};
    message.logged_ns = record->logged_ns > 0 && seconds(record->logged_ns) < LATEST_STAMP_S
                            ? record->logged_ns
                            : 0;
    float ranges[MESSAGE_MAX_ITEMS];
    uint64_t count = 1;
    bool with_echoes =
        is_one_of(type, "sensor_msgs/MultiEchoLaserScan|sensor_msgs/msg/MultiEchoLaserScan");
    if (with_echoes || is_one_of(type, "sensor_msgs/LaserScan|sensor_msgs/msg/LaserScan")) {
        message.kind = ROS_SCAN;
    } else if (is_one_of(type, "nav_msgs/Odometry|nav_msgs/msg/Odometry")) {
        message.kind = ROS_ODOMETRY;
    } else if (is_one_of(type, "tf/tfMessage|tf2_msgs/TFMessage|tf2_msgs/msg/TFMessage")) {
        message.kind = ROS_LINK;
        count = read_number(&wire, 4);
    } else {
        return true;
    }
    bool sound = true;
    for (uint64_t i = 0; i < count && wire.bytes.ok; i++) {
        if (message.kind == ROS_SCAN ? read_scan(&wire, with_echoes, &message, ranges)
                                     : read_placed_frame(&wire, &message))
            take(receiver, &message);
        else
            sound = false;
    }
    return sound && wire.bytes.ok;
}
