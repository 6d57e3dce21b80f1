/* The protocol of the LDS-03 (COIN-D4). */
#include "lidar_d/lds.h"

/* LDS-03 packet: AA 55, a byte with the rate in 0.1 Hz above a start-of-revolution bit, the sample
 * count, the first and last angle in 1/64 degrees above a check bit, an XOR checksum, and samples
 * of 3 bytes. */
enum { LDS03_HEADER_BYTES = 10, LDS03_COVER_RANGE_MM = 150, LDS03_COVER_INTENSITY = 65 };

static size_t packet_size(const uint8_t *head)
{
    bool valid = head[0] == 0xAA && head[1] == 0x55 && head[3] >= 1 && head[3] <= LDS_MAX_SAMPLES &&
                 (head[4] & head[6] & 1);
    return valid ? LDS03_HEADER_BYTES + 3 * (size_t)head[3] : 0;
}

/* A weak return from very close is a reflection from the sensor's own cover, and counts as no
 * reading. */
static double sample_range_mm(const uint8_t *sample)
{
    int range_mm = 64 * sample[2] + (sample[1] >> 2);
    int intensity = sample[0] & 1 ? 255 : 64 * (sample[1] & 3) + (sample[0] >> 2);
    return range_mm <= LDS03_COVER_RANGE_MM && intensity <= LDS03_COVER_INTENSITY ? 0 : range_mm;
}

static bool decode(const uint8_t *bytes, struct lds_packet *packet)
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
    double span = lds_span_deg(first_deg, (get_u16(bytes + 6) >> 1) / 64.0);
    double step_deg = count > 1 ? span / (count - 1) : 0;
    packet->scan_rate_hz = bytes[2] & 1 ? (bytes[2] >> 1) / 10.0 : 0;
    packet->count = step_deg > max_step_deg ? 0 : (size_t)count;
    for (int k = 0; k < (int)packet->count; k++)
        packet->samples[k] = lds_sample_at(first_deg + k * step_deg, 0,
                                           sample_range_mm(bytes + LDS03_HEADER_BYTES + 3 * k));
    return true;
}

const struct lds_protocol LDS03_PROTOCOL = {
    packet_size,
    decode,
    .start = {LDS_BYTES(0xAA, 0x55, 0xF0, 0x0F), .wait_s = 3},
    .stop = {LDS_BYTES(0xAA, 0x55, 0xF5, 0x0A), .wait_s = 1},
};
