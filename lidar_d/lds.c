#include "lidar_d/lds.h"

#include "common/geometry/geometry.h"

enum { HEAD_BYTES = 8 }; /* enough to find the size of a packet of any model */

/* LDS-01 packet: FA, an index from A0, the speed in 0.1 rpm, six samples of 6 bytes (intensity,
 * range in mm, reserved), and two checksum bytes. Multi-byte fields of all models are
 * little-endian. */
enum {
    LDS01_BYTES = 42,
    LDS01_SAMPLES = 6,
    LDS01_CHECKSUM = 40,
    LDS01_FIRST_INDEX = 0xA0,
    LDS01_PACKETS_PER_REVOLUTION = 60,
};

/* LDS-02 packet: 54 2C, the speed in degrees/s, the first angle in 0.01 degrees, twelve samples of
 * 3 bytes (range in mm, intensity), the last angle, a timestamp, and a CRC-8. */
enum {
    LDS02_BYTES = 47,
    LDS02_SAMPLES = 12,
    LDS02_LAST_ANGLE = 42,
    LDS02_CRC = 46,
    LDS02_CRC_POLYNOMIAL = 0x4D,
    LDS02_SAMPLE_RATE_HZ = 2300,
};
#define LDS02_SPAN_MARGIN 1.5 /* a packet may span this multiple of the expected angle */

/* LDS-03 packet: AA 55, a byte with the rate in 0.1 Hz above a start-of-revolution bit, the sample
 * count, the first and last angle in 1/64 degrees above a check bit, an XOR checksum, and samples
 * of 3 bytes. */
enum { LDS03_HEADER_BYTES = 10, LDS03_COVER_RANGE_MM = 150, LDS03_COVER_INTENSITY = 65 };

static struct lds_sample sample_at(double head_deg, double shift_rad, double range_mm)
{
    return (struct lds_sample){fmod(head_deg, 360), wrap_angle(shift_rad - radians(head_deg)),
                               range_mm / 1000};
}

static double span_deg(double first_deg, double last_deg)
{
    return fmod(last_deg - first_deg + 720, 360);
}

static size_t packet_size_lds01(const uint8_t *head)
{
    int index = head[1] - LDS01_FIRST_INDEX;
    return head[0] == 0xFA && index >= 0 && index < LDS01_PACKETS_PER_REVOLUTION ? LDS01_BYTES : 0;
}

static bool decode_lds01(const uint8_t *bytes, struct lds_packet *packet)
{
    uint8_t checksum = 0xFF;
    for (size_t i = 0; i < LDS01_CHECKSUM; i++)
        checksum = (uint8_t)(checksum - bytes[i]);
    /* The datasheet accepts a packet if either checksum byte matches. */
    if (bytes[LDS01_CHECKSUM] != checksum && bytes[LDS01_CHECKSUM + 1] != checksum)
        return false;
    packet->scan_rate_hz = get_u16(bytes + 2) / 600.0;
    packet->count = LDS01_SAMPLES;
    int first_deg = LDS01_SAMPLES * (bytes[1] - LDS01_FIRST_INDEX);
    /* The first sample of a revolution has a bearing of 359 degrees. */
    for (int k = 0; k < LDS01_SAMPLES; k++)
        packet->samples[k] = sample_at(first_deg + k, radians(-1), get_u16(bytes + 6 + 6 * k));
    return true;
}

static size_t packet_size_lds02(const uint8_t *head)
{
    return head[0] == 0x54 && (head[1] == 0x2C || head[1] == 0xEC) ? LDS02_BYTES : 0;
}

/* Applies the vendor's optical correction: the laser is offset from the rotation axis and points
 * 6.8 degrees to the left. */
static struct lds_sample corrected_lds02(double head_deg, double raw_mm)
{
    const double slope = 0.11923; /* tan(6.8 degrees) */
    const double offset_x_mm = 5.9, offset_y_mm = 20.14;
    if (raw_mm == 0)
        return sample_at(head_deg, atan(slope), 0);
    double x = raw_mm + offset_x_mm, y = slope * raw_mm - offset_y_mm;
    return sample_at(head_deg, atan(y / x), hypot(x, y));
}

static bool decode_lds02(const uint8_t *bytes, struct lds_packet *packet)
{
    if (crc(8, LDS02_CRC_POLYNOMIAL, bytes, LDS02_CRC) != bytes[LDS02_CRC])
        return false;
    double speed_dps = get_u16(bytes + 2), first_deg = get_u16(bytes + 4) / 100.0;
    double span = span_deg(first_deg, get_u16(bytes + LDS02_LAST_ANGLE) / 100.0);
    packet->scan_rate_hz = speed_dps / 360;
    double max_span_deg = LDS02_SPAN_MARGIN * LDS02_SAMPLES * speed_dps / LDS02_SAMPLE_RATE_HZ;
    packet->count = span > max_span_deg ? 0 : LDS02_SAMPLES;
    for (int k = 0; k < (int)packet->count; k++)
        packet->samples[k] =
            corrected_lds02(first_deg + k * span / (LDS02_SAMPLES - 1), get_u16(bytes + 6 + 3 * k));
    return true;
}

static size_t packet_size_lds03(const uint8_t *head)
{
    bool valid = head[0] == 0xAA && head[1] == 0x55 && head[3] >= 1 && head[3] <= LDS_MAX_SAMPLES &&
                 (head[4] & head[6] & 1);
    return valid ? LDS03_HEADER_BYTES + 3 * (size_t)head[3] : 0;
}

/* A weak return from very close is a reflection from the sensor's own cover, and counts as no
 * reading. */
static double range_lds03_mm(const uint8_t *sample)
{
    int range_mm = 64 * sample[2] + (sample[1] >> 2);
    int intensity = sample[0] & 1 ? 255 : 64 * (sample[1] & 3) + (sample[0] >> 2);
    return range_mm <= LDS03_COVER_RANGE_MM && intensity <= LDS03_COVER_INTENSITY ? 0 : range_mm;
}

static bool decode_lds03(const uint8_t *bytes, struct lds_packet *packet)
{
    const double max_step_deg = 2.5; /* 0.9 is normal */
    int count = bytes[3];
    int checksum = get_u16(bytes) ^ get_u16(bytes + 2) ^ get_u16(bytes + 4) ^ get_u16(bytes + 6);
    for (int k = 0; k < count; k++)
        checksum ^=
            bytes[LDS03_HEADER_BYTES + 3 * k] ^ get_u16(bytes + LDS03_HEADER_BYTES + 3 * k + 1);
    if (checksum != get_u16(bytes + 8))
        return false;
    double first_deg = (get_u16(bytes + 4) >> 1) / 64.0;
    double span = span_deg(first_deg, (get_u16(bytes + 6) >> 1) / 64.0);
    double step_deg = count > 1 ? span / (count - 1) : 0;
    packet->scan_rate_hz = bytes[2] & 1 ? (bytes[2] >> 1) / 10.0 : 0;
    packet->count = step_deg > max_step_deg ? 0 : (size_t)count;
    for (int k = 0; k < (int)packet->count; k++)
        packet->samples[k] = sample_at(first_deg + k * step_deg, 0,
                                       range_lds03_mm(bytes + LDS03_HEADER_BYTES + 3 * k));
    return true;
}

const struct lds_model LDS_MODELS[] = {
    [LDS01] = {"lds01", "LDS-01", 230400, 0.12, 3.5, 4, 1, packet_size_lds01, decode_lds01},
    [LDS02] = {"lds02", "LDS-02", 115200, 0.16, 8, 4, 1, packet_size_lds02, decode_lds02},
    [LDS03] = {"lds03", "LDS-03", 230400, 0.10, 12, 8, 5, packet_size_lds03, decode_lds03},
};

const struct lds_model *lds_model_named(const char *name)
{
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++)
        if (strcmp(name, LDS_MODELS[i].name) == 0)
            return &LDS_MODELS[i];
    return NULL;
}

/* After a bad checksum the search advances by only one byte, because a real packet may start inside
 * a false one. */
static bool extract_packet(struct lds_stream *stream, struct lds_packet *packet)
{
    struct rx_buffer *buffer = &stream->buffer;
    size_t start = 0, found = 0;
    while (!found && start + HEAD_BYTES <= buffer->count) {
        size_t size = stream->model->packet_size(buffer->at + start);
        if (start + size > buffer->count)
            break;
        if (size && stream->model->decode(buffer->at + start, packet)) {
            found = size;
        } else {
            stream->bad_checksums += size > 0;
            start++;
        }
    }
    stream->packets += found > 0;
    stream->good_bytes += (int64_t)found;
    stream->lost_bytes += (int64_t)start;
    rx_buffer_drop(buffer, start + found);
    return found;
}

bool lds_stream_next(struct lds_stream *stream, const uint8_t **bytes, size_t *count,
                     struct lds_packet *packet)
{
    while (!extract_packet(stream, packet)) {
        if (!*count)
            return false;
        size_t taken = rx_buffer_add(&stream->buffer, *bytes, *count);
        *bytes += taken;
        *count -= taken;
    }
    return true;
}
