#include "lidar_d/lds.h"

#include "common/geometry/geometry.h"

enum { HEAD_BYTES = 8 };

static struct lds_sample sample_at(double head_deg, double shift_rad, double range_mm)
{
    return (struct lds_sample){fmod(head_deg, 360), wrap_angle(shift_rad - radians(head_deg)),
                               range_mm / 1000};
}

static double span_deg(double first_deg, double last_deg)
{
    return fmod(last_deg - first_deg + 720, 360);
}

static size_t measure_lds01(const uint8_t *head)
{
    return head[0] == 0xFA && head[1] >= 0xA0 && head[1] < 0xA0 + 60 ? 42 : 0;
}

static bool decode_lds01(const uint8_t *bytes, struct lds_packet *packet)
{
    uint8_t check = 0xFF;
    for (size_t i = 0; i < 40; i++)
        check = (uint8_t)(check - bytes[i]);
    if (bytes[40] != check && bytes[41] != check) /* the datasheet accepts either */
        return false;
    packet->turn_rate_hz = get_u16(bytes + 2) / 600.0;
    packet->count = 6;
    for (int k = 0; k < 6; k++) /* the first of a turn lies at 359 degrees */
        packet->samples[k] =
            sample_at(6 * (bytes[1] - 0xA0) + k, radians(-1), get_u16(bytes + 6 + 6 * k));
    return true;
}

static size_t measure_lds02(const uint8_t *head)
{
    return head[0] == 0x54 && (head[1] == 0x2C || head[1] == 0xEC) ? 47 : 0;
}

/* Its laser sits off the axis and looks 6.8 degrees to the left. */
static struct lds_sample corrected_lds02(double head_deg, double raw_mm)
{
    const double slope = 0.11923;
    if (raw_mm == 0)
        return sample_at(head_deg, atan(slope), 0);
    double x = raw_mm + 5.9, y = slope * raw_mm - 20.14;
    return sample_at(head_deg, atan(y / x), hypot(x, y));
}

static bool decode_lds02(const uint8_t *bytes, struct lds_packet *packet)
{
    if (crc(8, 0x4D, bytes, 46) != bytes[46])
        return false;
    double speed_dps = get_u16(bytes + 2), first_deg = get_u16(bytes + 4) / 100.0;
    double span = span_deg(first_deg, get_u16(bytes + 42) / 100.0);
    packet->turn_rate_hz = speed_dps / 360;
    packet->count = span > 1.5 * 12 * speed_dps / 2300 ? 0 : 12;
    for (int k = 0; k < (int)packet->count; k++)
        packet->samples[k] = corrected_lds02(first_deg + k * span / 11, get_u16(bytes + 6 + 3 * k));
    return true;
}

static size_t measure_lds03(const uint8_t *head)
{
    bool fits = head[0] == 0xAA && head[1] == 0x55 && head[3] >= 1 && head[3] <= LDS_MAX_SAMPLES &&
                (head[4] & head[6] & 1);
    return fits ? 10 + 3 * (size_t)head[3] : 0;
}

/* A faint echo from very near is the sensor's own cover. */
static double range_lds03_mm(const uint8_t *sample)
{
    int range_mm = 64 * sample[2] + (sample[1] >> 2);
    int intensity = sample[0] & 1 ? 255 : 64 * (sample[1] & 3) + (sample[0] >> 2);
    return range_mm <= 150 && intensity <= 65 ? 0 : range_mm;
}

static bool decode_lds03(const uint8_t *bytes, struct lds_packet *packet)
{
    const double widest_step_deg = 2.5; /* 0.9 is normal */
    int count = bytes[3];
    int check = get_u16(bytes) ^ get_u16(bytes + 2) ^ get_u16(bytes + 4) ^ get_u16(bytes + 6);
    for (int k = 0; k < count; k++)
        check ^= bytes[10 + 3 * k] ^ get_u16(bytes + 11 + 3 * k);
    if (check != get_u16(bytes + 8))
        return false;
    double first_deg = (get_u16(bytes + 4) >> 1) / 64.0;
    double span = span_deg(first_deg, (get_u16(bytes + 6) >> 1) / 64.0);
    double step_deg = count > 1 ? span / (count - 1) : 0;
    packet->turn_rate_hz = bytes[2] & 1 ? (bytes[2] >> 1) / 10.0 : 0;
    packet->count = step_deg > widest_step_deg ? 0 : (size_t)count;
    for (int k = 0; k < (int)packet->count; k++)
        packet->samples[k] =
            sample_at(first_deg + k * step_deg, 0, range_lds03_mm(bytes + 10 + 3 * k));
    return true;
}

const struct lds_model LDS_MODELS[] = {
    [LDS01] = {"lds01", "LDS-01", 230400, 0.12, 3.5, 4, 1, measure_lds01, decode_lds01},
    [LDS02] = {"lds02", "LDS-02", 115200, 0.16, 8, 4, 1, measure_lds02, decode_lds02},
    [LDS03] = {"lds03", "LDS-03", 230400, 0.10, 12, 8, 5, measure_lds03, decode_lds03},
};

const struct lds_model *lds_model_named(const char *name)
{
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++)
        if (strcmp(name, LDS_MODELS[i].name) == 0)
            return &LDS_MODELS[i];
    return NULL;
}

/* Moves on by a single byte after a bad checksum: a real packet may start inside a false one. */
static bool take_packet(struct lds_stream *stream, struct lds_packet *packet)
{
    struct rx_buffer *window = &stream->window;
    size_t start = 0, found = 0;
    while (!found && start + HEAD_BYTES <= window->count) {
        size_t size = stream->model->measure(window->at + start);
        if (start + size > window->count)
            break;
        if (size && stream->model->decode(window->at + start, packet)) {
            found = size;
        } else {
            stream->bad_checksums += size > 0;
            start++;
        }
    }
    stream->packets += found > 0;
    stream->good_bytes += (int64_t)found;
    stream->lost_bytes += (int64_t)start;
    rx_buffer_drop(window, start + found);
    return found;
}

bool lds_stream_next(struct lds_stream *stream, const uint8_t **bytes, size_t *count,
                     struct lds_packet *packet)
{
    while (!take_packet(stream, packet)) {
        if (!*count)
            return false;
        size_t taken = rx_buffer_add(&stream->window, *bytes, *count);
        *bytes += taken;
        *count -= taken;
    }
    return true;
}
