/* The protocol of Slamtec's RPLIDAR A1 and C1, in the standard scan mode. */
#include "lidar_d/lds.h"

/* A sample: a byte with the quality above a start-of-revolution bit and its inverse, the angle in
 * 1/64 degrees above a check bit, and the range in 1/4 mm. There are no packets and no checksum,
 * and one in four groups of random bytes has the right check bits. So a run of samples is treated
 * as a packet, which is valid if all its check bits are right and its angles follow each other. */
enum { SAMPLE_BYTES = 5, RUN_SAMPLES = 12, RUN_BYTES = RUN_SAMPLES * SAMPLE_BYTES };
#define MAX_STEP_DEG 15 /* about 1 is normal, and 8 at the edge of an object near an A1 */
/* The A1 triangulates, and corrects the angle of each reading for its tilted laser. It leaves a
 * sample without a reading uncorrected. This is its correction for a far object. */
#define A1_LASER_TILT_DEG 7.5

static bool has_check_bits(const uint8_t *sample)
{
    return (sample[0] ^ sample[0] >> 1) & sample[1] & 1;
}

static double angle_deg(const uint8_t *sample)
{
    return (get_u16(sample + 1) >> 1) / 64.0;
}

static size_t packet_size(const uint8_t *head)
{
    return has_check_bits(head) ? RUN_BYTES : 0;
}

static bool is_valid_run(const uint8_t *bytes)
{
    int starts = 0;
    double previous_deg = angle_deg(bytes), travel_deg = 0;
    for (const uint8_t *sample = bytes; sample < bytes + RUN_BYTES; sample += SAMPLE_BYTES) {
        double step_deg = fabs(remainder(angle_deg(sample) - previous_deg, 360));
        if (!has_check_bits(sample) || step_deg > MAX_STEP_DEG)
            return false;
        starts += sample[0] & 1;
        travel_deg += step_deg;
        previous_deg = angle_deg(sample);
    }
    return starts <= 1 && travel_deg > 0;
}

/* The start bit is not used to end a revolution, because it is lost with a corrupt run. */
static bool decode(const uint8_t *bytes, double tilt_deg, struct lds_packet *packet)
{
    if (!is_valid_run(bytes))
        return false;
    packet->count = RUN_SAMPLES;
    for (size_t k = 0; k < RUN_SAMPLES; k++) {
        const uint8_t *sample = bytes + SAMPLE_BYTES * k;
        double range_mm = get_u16(sample + 3) / 4.0;
        double head_deg = angle_deg(sample) + (range_mm > 0 ? 0 : 360 - tilt_deg);
        packet->samples[k] = lds_sample_at(head_deg, 0, range_mm);
    }
    return true;
}

static bool decode_a1(const uint8_t *bytes, struct lds_packet *packet)
{
    return decode(bytes, A1_LASER_TILT_DEG, packet);
}

static bool decode_c1(const uint8_t *bytes, struct lds_packet *packet)
{
    return decode(bytes, 0, packet);
}

/* The model byte follows this header in the answer to the identity request. */
static const uint8_t IDENTITY_HEADER[] = {0xA5, 0x5A, 0x14, 0x00, 0x00, 0x00, 0x04};
enum { MODEL_AT = sizeof IDENTITY_HEADER, FIRST_C_SERIES_MODEL = 0x40 };

static bool is_a_series(const uint8_t *head)
{
    return memcmp(head, IDENTITY_HEADER, MODEL_AT) == 0 && head[MODEL_AT] < FIRST_C_SERIES_MODEL;
}

static bool is_c_series(const uint8_t *head)
{
    return memcmp(head, IDENTITY_HEADER, MODEL_AT) == 0 && head[MODEL_AT] >= FIRST_C_SERIES_MODEL;
}

/* The A1's motor runs while DTR is low, and the C1's while it scans. The samples begin only when
 * the motor has reached its speed. A reset ends the protection stop that follows a motor fault. */
#define REQUESTS                                                                                   \
    .stop = {LDS_BYTES(0xA5, 0x25), .dtr = true, .wait_s = 0.1},                                   \
    .identify = {LDS_BYTES(0xA5, 0x50), .dtr = true, .wait_s = 0.2},                               \
    .start = {LDS_BYTES(0xA5, 0x20), .wait_s = 5},                                                 \
    .reset = {LDS_BYTES(0xA5, 0x40), .dtr = true, .wait_s = 0.1}

const struct lds_protocol RPLIDAR_A1_PROTOCOL = {packet_size, decode_a1, REQUESTS,
                                                 .is_identity = is_a_series};
const struct lds_protocol RPLIDAR_C1_PROTOCOL = {packet_size, decode_c1, REQUESTS,
                                                 .is_identity = is_c_series};
