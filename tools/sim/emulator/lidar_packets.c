#include "tools/sim/emulator/lidar_packets.h"

#include "common/serial/serial_bytes.h"

#include <math.h>

static uint32_t round_u32(double value)
{
    return (uint32_t)lround(value);
}

size_t lidar_packets_encode_lds01(const struct lidar_packet *packet, uint8_t *bytes)
{
    memset(bytes, 0, 42);
    bytes[0] = 0xFA;                                                    /* start byte */
    bytes[1] = (uint8_t)(0xA0 + round_u32(packet->first_deg / 6) % 60); /* packet index */
    put_u16(bytes + 2, round_u32(packet->scan_rate_hz * 600));          /* in 0.1 rpm */
    for (size_t k = 0; k < 6; k++) {
        put_u16(bytes + 4 + 6 * k, packet->samples[k].intensity);
        put_u16(bytes + 6 + 6 * k, packet->samples[k].distance_mm);
    }
    unsigned sum = 0;
    for (size_t i = 0; i < 40; i++)
        sum += bytes[i];
    bytes[40] = bytes[41] = (uint8_t)(0xFF - sum % 256);
    return 42;
}

size_t lidar_packets_encode_lds02(const struct lidar_packet *packet, uint8_t *bytes)
{
    put_u16(bytes, 0x2C54);                                         /* start byte and packet type */
    put_u16(bytes + 2, round_u32(packet->scan_rate_hz * 360));      /* in degrees per second */
    put_u16(bytes + 4, round_u32(packet->first_deg * 100) % 36000); /* in 0.01 degrees */
    for (size_t k = 0; k < 12; k++) {
        put_u16(bytes + 6 + 3 * k, packet->samples[k].distance_mm);
        bytes[8 + 3 * k] = (uint8_t)packet->samples[k].intensity;
    }
    put_u16(bytes + 42, round_u32(packet->last_deg * 100) % 36000);
    put_u16(bytes + 44, packet->time_ms % 30000);
    bytes[46] = (uint8_t)crc(8, 0x4D, bytes, 46);
    return 47;
}

size_t lidar_packets_encode_lds03(const struct lidar_packet *packet, uint8_t *bytes)
{
    /* Bit 0 marks the start of a revolution. The bits above it then hold the rate, in 0.1 Hz. */
    uint32_t kind = packet->count == 1 ? round_u32(packet->scan_rate_hz * 10) << 1 | 1 : 0;
    /* Angles are in 1/64 degree, above a bit 0 that is always set. */
    const uint32_t header[] = {0x55AA, kind | (uint32_t)packet->count << 8,
                               round_u32(packet->first_deg * 64) % (360 * 64) << 1 | 1,
                               round_u32(packet->last_deg * 64) % (360 * 64) << 1 | 1};
    uint32_t checksum = 0;
    for (size_t i = 0; i < 4; i++) {
        put_u16(bytes + 2 * i, header[i]);
        checksum ^= header[i];
    }
    for (size_t k = 0; k < packet->count; k++) {
        struct lidar_sample sample = packet->samples[k];
        /* A sample has 24 bits: 2 zero bits, 8 of intensity and 14 of distance. */
        uint32_t low = (sample.intensity & 63) << 2;
        uint32_t rest = sample.distance_mm << 2 | sample.intensity >> 6;
        bytes[10 + 3 * k] = (uint8_t)low;
        put_u16(bytes + 11 + 3 * k, rest);
        checksum ^= low ^ rest;
    }
    put_u16(bytes + 8, checksum);
    return 10 + 3 * packet->count;
}

size_t lidar_packets_encode_rplidar(const struct lidar_packet *packet, uint8_t *bytes)
{
    assert(5 * packet->count <= LIDAR_MAX_BYTES);
    for (size_t k = 0; k < packet->count; k++) {
        struct lidar_sample sample = packet->samples[k];
        unsigned quality = sample.distance_mm ? sample.intensity : 0;
        bytes[5 * k] = (uint8_t)(quality << 2 | (sample.starts_revolution ? 1 : 2));
        put_u16(bytes + 5 * k + 1, round_u32(sample.angle_deg * 64) % (360 * 64) << 1 | 1);
        put_u16(bytes + 5 * k + 3, 4 * sample.distance_mm);
    }
    return 5 * packet->count;
}
