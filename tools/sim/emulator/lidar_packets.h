/* The three lidars' packets, as the devices build them. Each function returns the size. */
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { LIDAR_MAX_ECHOES = 25, LIDAR_MAX_BYTES = 10 + 3 * LIDAR_MAX_ECHOES };

struct echo {
    unsigned distance_mm, intensity;
};

struct beam_reading {
    double turn_rate_hz;
    double first_deg, last_deg; /* of the head, clockwise */
    unsigned time_ms;
    size_t count;
    struct echo echoes[LIDAR_MAX_ECHOES];
};

size_t pack_lds01(const struct beam_reading *reading, uint8_t *bytes);
size_t pack_lds02(const struct beam_reading *reading, uint8_t *bytes);
/* A reading of a single echo starts a turn. */
size_t pack_lds03(const struct beam_reading *reading, uint8_t *bytes);
