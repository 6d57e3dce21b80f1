/* Encodes the serial packets of the lidars, as the devices do. Each function writes at most
 * LIDAR_MAX_BYTES bytes and returns the packet's size. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LIDAR_MAX_SAMPLES = 25, LIDAR_MAX_BYTES = 10 + 3 * LIDAR_MAX_SAMPLES };

struct lidar_sample {
    unsigned distance_mm, intensity;
    double angle_deg;       /* clockwise; only an RPLIDAR sends it for each sample */
    bool starts_revolution; /* likewise */
};

struct lidar_packet {
    double scan_rate_hz;
    double first_deg, last_deg; /* clockwise angles of the first and last samples */
    unsigned time_ms;
    size_t count;
    struct lidar_sample samples[LIDAR_MAX_SAMPLES];
};

/* Encodes 6 samples, one degree apart, in 42 bytes with an additive checksum. */
size_t lidar_packets_encode_lds01(const struct lidar_packet *packet, uint8_t *bytes);
/* Encodes 12 samples in 47 bytes with a CRC-8. The LD06 has the same format. */
size_t lidar_packets_encode_lds02(const struct lidar_packet *packet, uint8_t *bytes);
/* Encodes `count` samples with an XOR checksum. A packet with one sample starts a revolution. */
size_t lidar_packets_encode_lds03(const struct lidar_packet *packet, uint8_t *bytes);
/* Encodes `count` samples, at most 17, in 5 bytes each and without a checksum. */
size_t lidar_packets_encode_rplidar(const struct lidar_packet *packet, uint8_t *bytes);
