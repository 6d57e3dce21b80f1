/* Turns the byte stream of a real lidar into `scan` messages. It also monitors the lidar's health,
 * and publishes an event when a fault begins or ends. */
#pragma once
#include "lidar_d/dead_sectors.h"
#include "lidar_d/scan_assembler.h"

enum lidar_fault { ALL_ZERO, DEAD_SECTOR, TOO_SLOW, CORRUPT, LIDAR_FAULT_COUNT };

struct lidar_fault_state {
    bool reported;    /* the user was last told that the fault is present */
    int64_t since_ns; /* when the observed state last matched `reported` */
};

/* Set `settings` and `out`, and zero the rest. Release it with decoder_free. */
struct decoder {
    const struct lidar_settings *settings;
    const struct publisher *out;
    struct odom_history odometry; /* the caller adds each odometry pose */

    struct lds_stream stream;
    struct scan_assembler assembler;
    struct revolution revolution;
    struct dead_sectors dead_sectors;
    int64_t counted_ns, counted_good, counted_lost; /* time and byte counts at the last check */
    struct lidar_fault_state faults[LIDAR_FAULT_COUNT];
};

/* Decodes bytes that had arrived by `stamp_ns`, and publishes a scan for each usable revolution
 * that they complete. Bytes from an unknown model are ignored. */
void decoder_add_bytes(struct decoder *decoder, const struct lidar_bytes_message *bytes,
                       int64_t stamp_ns);

/* Frees the decoder's buffers, but not the struct itself. */
void decoder_free(struct decoder *decoder);
