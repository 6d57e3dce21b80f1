/* The protocol of LDROBOT's lidars: the LDS-02 (LD08), the LD06 and the LD19. They send from
 * power-on and take no requests. */
#include "lidar_d/lds.h"

/* A packet: 54 2C, the speed in degrees/s, the first angle in 0.01 degrees, twelve samples of
 * 3 bytes (range in mm, intensity), the last angle, a timestamp, and a CRC-8. */
enum { PACKET_BYTES = 47, SAMPLES = 12, LAST_ANGLE_AT = 42, CRC_AT = 46, CRC_POLYNOMIAL = 0x4D };
#define SPAN_MARGIN 1.5 /* a packet may span this multiple of the expected angle */
/* Only the sample rate tells the packets of the two kinds apart. The dividing rate is more than the
 * LDS-02's 115200 baud can carry. */
enum { LDS02_SAMPLE_RATE_HZ = 2300, DIVIDING_SAMPLE_RATE_HZ = 3200, LD06_SAMPLE_RATE_HZ = 4500 };

typedef struct lds_sample sample_fn(double head_deg, double raw_mm);

static size_t packet_size(const uint8_t *head)
{
    return head[0] == 0x54 && (head[1] == 0x2C || head[1] == 0xEC) ? PACKET_BYTES : 0;
}

static bool decode(const uint8_t *bytes, int sample_rate_hz, sample_fn *sample,
                   struct lds_packet *packet)
{
    if (crc(8, CRC_POLYNOMIAL, bytes, CRC_AT) != bytes[CRC_AT])
        return false;
    double speed_dps = get_u16(bytes + 2), first_deg = get_u16(bytes + 4) / 100.0;
    double span_deg = lds_span_deg(first_deg, get_u16(bytes + LAST_ANGLE_AT) / 100.0);
    double step_deg = span_deg / (SAMPLES - 1);
    bool samples_fast = speed_dps > DIVIDING_SAMPLE_RATE_HZ * step_deg;
    packet->is_of_other_model = samples_fast != (sample_rate_hz > DIVIDING_SAMPLE_RATE_HZ);
    packet->scan_rate_hz = speed_dps / 360;
    packet->count = span_deg > SPAN_MARGIN * SAMPLES * speed_dps / sample_rate_hz ? 0 : SAMPLES;
    for (int k = 0; k < (int)packet->count; k++)
        packet->samples[k] = sample(first_deg + k * step_deg, get_u16(bytes + 6 + 3 * k));
    return true;
}

/* Applies the vendor's optical correction: the laser is offset from the rotation axis and points
 * 6.8 degrees to the left. */
static struct lds_sample sample_lds02(double head_deg, double raw_mm)
{
    const double slope = 0.11923; /* tan(6.8 degrees) */
    const double offset_x_mm = 5.9, offset_y_mm = 20.14;
    if (raw_mm == 0)
        return lds_sample_at(head_deg, atan(slope), 0);
    double x = raw_mm + offset_x_mm, y = slope * raw_mm - offset_y_mm;
    return lds_sample_at(head_deg, atan(y / x), hypot(x, y));
}

/* The LD06 and LD19 measure the time of flight along the head's axis, and need no correction. */
static struct lds_sample sample_ld06(double head_deg, double raw_mm)
{
    return lds_sample_at(head_deg, 0, raw_mm);
}

static bool decode_lds02(const uint8_t *bytes, struct lds_packet *packet)
{
    return decode(bytes, LDS02_SAMPLE_RATE_HZ, sample_lds02, packet);
}

static bool decode_ld06(const uint8_t *bytes, struct lds_packet *packet)
{
    return decode(bytes, LD06_SAMPLE_RATE_HZ, sample_ld06, packet);
}

const struct lds_protocol LDS02_PROTOCOL = {packet_size, decode_lds02,
                                            .start = {.dtr = true, .wait_s = 0.3}};
const struct lds_protocol LD06_PROTOCOL = {packet_size, decode_ld06,
                                           .start = {.dtr = true, .wait_s = 0.2}};
