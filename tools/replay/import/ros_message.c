#include "tools/replay/import/ros_message.h"

#include "common/messages/scan.h"
#include "common/util/text.h"
#include "tools/lib/log/cursor.h"
#include "tools/replay/import/import.h"

#include <byteswap.h>

/* A driver that reports a longer scan duration has used the wrong unit. */
#define MAX_SCAN_DURATION_S 1.0
/* A first angle beyond this means that the message is corrupt. */
#define MAX_FIRST_ANGLE_RAD 100.0

/* The encapsulation kinds of CDR versions 1 and 2, big-endian and little-endian. */
enum { CDR_BE = 0, CDR_LE = 1, CDR2_BE = 6, CDR2_LE = 7 };

struct ros_decoder {
    struct cursor bytes;
    size_t size;      /* of the message body; alignment is relative to its start */
    size_t alignment; /* the largest alignment of a number, in bytes; 1 in ROS 1 */
    bool big_endian;
};

/* CDR begins with four bytes: a zero, the encapsulation kind, and two bytes of options. */
static struct ros_decoder decoder_for(const struct log_record *record)
{
    struct ros_decoder decoder = {cursor_over(record->data, record->size), record->size, 1};
    if (strcmp(record->channel->encoding, "ros1") == 0)
        return decoder;
    uint64_t kind = (cursor_number(&decoder.bytes, 4) >> 8) & 0xff;
    bool is_version_1 = kind == CDR_BE || kind == CDR_LE;
    decoder.bytes.ok &= is_version_1 || kind == CDR2_BE || kind == CDR2_LE;
    decoder.size = decoder.bytes.left;
    decoder.alignment = is_version_1 ? 8 : 4;
    decoder.big_endian = kind == CDR_BE || kind == CDR2_BE;
    return decoder;
}

static uint64_t read_number(struct ros_decoder *decoder, size_t size)
{
    size_t alignment = size < decoder->alignment ? size : decoder->alignment;
    size_t offset = decoder->size - decoder->bytes.left;
    size_t padding = (alignment - offset % alignment) % alignment;
    cursor_slice(&decoder->bytes, padding);
    uint64_t number = cursor_number(&decoder->bytes, size);
    return decoder->big_endian ? bswap_64(number) >> (64 - 8 * size) : number;
}

static float read_float(struct ros_decoder *decoder)
{
    union {
        uint32_t bits;
        float value;
    } number = {(uint32_t)read_number(decoder, 4)};
    return number.value;
}

static double read_double(struct ros_decoder *decoder)
{
    union {
        uint64_t bits;
        double value;
    } number = {read_number(decoder, 8)};
    return number.value;
}

static void read_frame(struct ros_decoder *decoder, char frame[NAME_SIZE])
{
    struct cursor name = cursor_slice(&decoder->bytes, read_number(decoder, 4));
    if (name.left && *name.at == '/')
        cursor_slice(&name, 1);
    cursor_copy_text(name, frame, NAME_SIZE);
}

static void read_header(struct ros_decoder *decoder, struct ros_message *message)
{
    if (decoder->alignment == 1)
        read_number(decoder, 4); /* ROS 1's sequence number */
    message->stamp_ns = (int64_t)read_number(decoder, 4) * NS_PER_S;
    message->stamp_ns += (int64_t)read_number(decoder, 4);
    read_frame(decoder, message->frame);
}

static void read_vector(struct ros_decoder *decoder, struct vector *vector)
{
    vector->x = read_double(decoder);
    vector->y = read_double(decoder);
    vector->z = read_double(decoder);
}

/* Reads a TransformStamped, or the start of an Odometry, which has the same layout. */
static bool read_stamped_transform(struct ros_decoder *decoder, struct ros_message *message)
{
    read_header(decoder, message);
    read_frame(decoder, message->child);
    read_vector(decoder, &message->transform.translation);
    read_vector(decoder, &message->transform.axis);
    message->transform.w = read_double(decoder);
    return decoder->bytes.ok && transform_normalise(&message->transform);
}

/* By REP 117, NaN is an error, -inf is too near to measure, and +inf is no return. */
static float range_of(float range_m)
{
    if (isnan(range_m) || range_m < 0)
        return RANGE_FAULTY;
    return range_m <= IMPORT_MAX_RANGE_M ? range_m : RANGE_NO_READING;
}

static float read_first_echo(struct ros_decoder *decoder)
{
    uint64_t count = read_number(decoder, 4);
    if (!count)
        return RANGE_NO_READING;
    float range_m = read_float(decoder);
    cursor_slice(&decoder->bytes, 4 * (count - 1));
    return range_m;
}

static void read_limits(struct ros_decoder *decoder, struct sweep_message *sweep)
{
    double nearest_m = read_float(decoder), farthest_m = read_float(decoder);
    sweep->range_max_m =
        farthest_m > 0 ? min_d(farthest_m, IMPORT_MAX_RANGE_M) : IMPORT_MAX_RANGE_M;
    sweep->range_min_m = nearest_m > 0 && nearest_m < sweep->range_max_m ? nearest_m : 0;
}

static bool read_scan(struct ros_decoder *decoder, bool with_echoes, struct ros_message *message,
                      float ranges[MESSAGE_MAX_ITEMS])
{
    struct sweep_message *sweep = &message->sweep;
    read_header(decoder, message);
    sweep->angle_min_rad = read_float(decoder);
    read_float(decoder); /* angle_max */
    sweep->angle_step_rad = read_float(decoder);
    double beam_s = read_float(decoder);
    read_float(decoder); /* scan_time */
    read_limits(decoder, sweep);
    uint64_t count = read_number(decoder, 4);
    if (count > MESSAGE_MAX_ITEMS)
        return false;
    for (size_t i = 0; i < count; i++)
        ranges[i] = range_of(with_echoes ? read_first_echo(decoder) : read_float(decoder));
    sweep->ranges_m = (struct float_array){ranges, (size_t)count};
    double duration_s = fabs(beam_s) * (double)count;
    sweep->time_step_s = count && duration_s <= MAX_SCAN_DURATION_S ? beam_s : 0;
    return decoder->bytes.ok && fabs(sweep->angle_min_rad) <= MAX_FIRST_ANGLE_RAD &&
           fabs(sweep->angle_step_rad) <= IMPORT_MAX_ANGLE_RAD;
}

bool ros_message_parse(const struct log_record *record,
                       void (*on_message)(void *receiver, const struct ros_message *message),
                       void *receiver)
{
    const char *type = record->channel->type;
    if (!is_one_of(record->channel->encoding, "ros1|cdr"))
        return true;
    struct ros_decoder decoder = decoder_for(record);
    struct ros_message message = {.topic = record->channel->topic};
    message.logged_ns = record->logged_ns > 0 && seconds(record->logged_ns) < IMPORT_MAX_STAMP_S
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
        count = read_number(&decoder, 4);
    } else {
        return true;
    }
    bool valid = true;
    for (uint64_t i = 0; i < count && decoder.bytes.ok; i++) {
        if (message.kind == ROS_SCAN ? read_scan(&decoder, with_echoes, &message, ranges)
                                     : read_stamped_transform(&decoder, &message))
            on_message(receiver, &message);
        else
            valid = false;
    }
    return valid && decoder.bytes.ok;
}
