/* A real lidar's bytes to scans, with an eye on its health. */
#pragma once
#include "lidar_d/dead_sectors.h"
#include "lidar_d/scan_assembler.h"

enum ailment { ALL_ZERO, DEAD_SECTOR, TOO_SLOW, CORRUPT, AILMENT_COUNT };

/* Zeroed but for the first two, it is ready. Release with decoder_free. */
struct decoder {
    const struct lidar_settings *settings;
    const struct publisher *out;
    struct odom_history odometry; /* for the caller to keep up */

    struct lds_stream stream;
    struct rotor rotor;
    struct turn turn;
    struct blind_spots spots;
    int64_t counted_ns, counted_good, counted_lost;
    struct symptom {
        bool told;
        int64_t since_ns; /* when it last agreed with what was told */
    } symptoms[AILMENT_COUNT];
};

void decoder_take(struct decoder *decoder, const struct lidar_bytes_message *bytes,
                  int64_t stamp_ns);
void decoder_free(struct decoder *decoder);
