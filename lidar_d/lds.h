/* The supported lidars, or laser distance sensors (LDS), and the parser of their serial packets. It
 * does no I/O. A model is a row of lidar_d/models.def and a protocol in lidar_d/protocols/. The
 * multi-byte fields of all protocols are little-endian. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/serial/serial_bytes.h"

#include <stdbool.h>

enum { LDS_MAX_SAMPLES = 85 };
enum { LDS_HEAD_BYTES = 8 }; /* enough to find the size of a packet of any model */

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
    bool is_of_other_model; /* it looks like a packet of another model with the same format */
};

/* Returns a sample whose point lies `shift_rad` counter-clockwise from the head's direction. */
struct lds_sample lds_sample_at(double head_deg, double shift_rad, double range_mm);
/* Returns the clockwise angle from the first to the last, in [0, 360). */
double lds_span_deg(double first_deg, double last_deg);

struct lds_bytes {
    uint8_t at[12];
    size_t count;
};
/* clang-format off */
#define LDS_BYTES(...) {{__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__})}
/* clang-format on */

struct lds_request {
    struct lds_bytes bytes; /* may be empty */
    bool dtr;               /* whether the DTR line is raised; it switches some motors */
    double wait_s;          /* the time for its effect; with 0, the search for a lidar omits it */
};

struct lds_protocol {
    /* Returns the size of the packet that starts with these 8 bytes, or 0 if none starts here. */
    size_t (*packet_size)(const uint8_t *head);
    /* Decodes a complete packet. Returns false if it is corrupt. */
    bool (*decode)(const uint8_t *bytes, struct lds_packet *packet);
    /* The driver looks for the lidar with these requests, in this order. Only `start` is needed. */
    struct lds_request stop;     /* also sent at the end of a run */
    struct lds_request identify; /* saves the wait for a slow start if the lidar is another one */
    struct lds_request start;    /* packets must follow */
    struct lds_request reset;    /* sent only if none did */
    /* Returns whether these 8 bytes begin this model's answer to `identify`. */
    bool (*is_identity)(const uint8_t *head);
};

#define MODEL(name, label, protocol, ...) extern const struct lds_protocol protocol;
#include "lidar_d/models.def"
#undef MODEL

struct lds_model {
    const char *name, *label; /* "lds01" in messages, "LDS-01" for the user */
    const struct lds_protocol *protocol;
    double range_min_m, range_max_m;
    double min_rate_hz;     /* a healthy lidar rotates faster than this */
    int warmup_revolutions; /* discarded after a start, including the first, partial one */
    int baud;
};

extern const struct lds_model LDS_MODELS[];
extern const size_t LDS_MODEL_COUNT;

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
