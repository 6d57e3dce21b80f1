/* The protocol of the LDS-01 (Hitachi-LG HLS-LFCD2). */
#include "lidar_d/lds.h"

/* LDS-01 packet: FA, an index from A0, the speed in 0.1 rpm, six samples of 6 bytes (intensity,
 * range in mm, reserved), and two checksum bytes. */
enum {
    LDS01_BYTES = 42,
    LDS01_SAMPLES = 6,
    LDS01_CHECKSUM = 40,
    LDS01_FIRST_INDEX = 0xA0,
    LDS01_PACKETS_PER_REVOLUTION = 60,
};

static size_t packet_size(const uint8_t *head)
{
    int index = head[1] - LDS01_FIRST_INDEX;
    return head[0] == 0xFA && index >= 0 && index < LDS01_PACKETS_PER_REVOLUTION ? LDS01_BYTES : 0;
}

static bool decode(const uint8_t *bytes, struct lds_packet *packet)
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
        packet->samples[k] = lds_sample_at(first_deg + k, radians(-1), get_u16(bytes + 6 + 6 * k));
    return true;
}

/* Some units spin from power-on, but the vendor's driver starts those too. */
const struct lds_protocol LDS01_PROTOCOL = {
    packet_size,
    decode,
    .start = {LDS_BYTES('b'), .dtr = true, .wait_s = 0.4},
    .stop = {LDS_BYTES('e')},
};
