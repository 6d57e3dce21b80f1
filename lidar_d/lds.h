/* The packets of the TurtleBot3's three lidars. docs/robot.md names the sources. */
#pragma once
#include "common/serial/serial_bytes.h"

#include <stdbool.h>

enum { LDS_MAX_SAMPLES = 85 };

struct lds_sample {
    double head_deg;    /* how far the head had turned from forward, clockwise, in [0, 360) */
    double bearing_rad; /* of the point, counter-clockwise */
    double range_m;     /* 0 for no reading */
};

/* The samples are in the order that they were measured. A packet with absurd angles has none. */
struct lds_packet {
    double turn_rate_hz; /* 0 if this packet does not say */
    size_t count;
    struct lds_sample samples[LDS_MAX_SAMPLES];
};

struct lds_model {
    const char *name, *label;
    int baud;
    double range_min_m, range_max_m;
    double least_rate_hz; /* a healthy one turns faster */
    int unsettled_turns;  /* to discard after a start, the first and partial one included */
    /* The size of a packet that starts with these 8 bytes; 0 if none does. */
    size_t (*measure)(const uint8_t *head);
    /* False for a wrong checksum. */
    bool (*decode)(const uint8_t *bytes, struct lds_packet *packet);
};

enum { LDS01, LDS02, LDS03, LDS_MODEL_COUNT };
extern const struct lds_model LDS_MODELS[LDS_MODEL_COUNT];

/* NULL if there is none. */
const struct lds_model *lds_model_named(const char *name);

/* Finds packets in bytes that may start, and be damaged, anywhere. Zero all but the model. */
struct lds_stream {
    const struct lds_model *model;
    struct rx_buffer window;
    int64_t packets, bad_checksums, good_bytes, lost_bytes;
};

/* Consumes from `*bytes` and `*count`. Call it until it returns false: no whole packet is left. */
bool lds_stream_next(struct lds_stream *stream, const uint8_t **bytes, size_t *count,
                     struct lds_packet *packet);
