/* Parses the serial packets of the TurtleBot3's three lidars: LDS-01, LDS-02 and LDS-03. It does no
 * I/O. */
#pragma once
#include "common/serial/serial_bytes.h"

#include <stdbool.h>

enum { LDS_MAX_SAMPLES = 85 };

struct lds_sample {
    double head_deg;    /* the head's angle, clockwise from forward, in [0, 360) */
    double bearing_rad; /* of the point, counter-clockwise in the lidar frame */
    double range_m;     /* 0 for no reading */
};

/* The samples are in the order of measurement. A packet with implausible angles has no samples. */
struct lds_packet {
    double scan_rate_hz; /* revolutions per second; 0 if this packet does not report it */
    size_t count;
    struct lds_sample samples[LDS_MAX_SAMPLES];
};

struct lds_model {
    const char *name, *label; /* "lds01" in messages, "LDS-01" for the user */
    int baud;
    double range_min_m, range_max_m;
    double min_rate_hz;     /* a healthy lidar rotates faster than this */
    int warmup_revolutions; /* discarded after a start, including the first, partial one */
    /* Returns the size of the packet that starts with these 8 bytes, or 0 if none starts here. */
    size_t (*packet_size)(const uint8_t *head);
    /* Decodes a complete packet. Returns false if its checksum is wrong. */
    bool (*decode)(const uint8_t *bytes, struct lds_packet *packet);
};

enum { LDS01, LDS02, LDS03, LDS_MODEL_COUNT };
extern const struct lds_model LDS_MODELS[LDS_MODEL_COUNT];

/* Returns the entry of LDS_MODELS with this name, or NULL if there is none. */
const struct lds_model *lds_model_named(const char *name);

/* Finds packets in a byte stream that may start in mid-packet and may be corrupt. Set `model` and
 * zero the rest. */
struct lds_stream {
    const struct lds_model *model;
    struct rx_buffer buffer;
    int64_t packets, bad_checksums, good_bytes, lost_bytes;
};

/* Gets the next packet, and advances `*bytes` and `*count` past the input that it used. Call it
 * until it returns false, which means that no complete packet is left. */
bool lds_stream_next(struct lds_stream *stream, const uint8_t **bytes, size_t *count,
                     struct lds_packet *packet);
