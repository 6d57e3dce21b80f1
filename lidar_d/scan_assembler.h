/* Assembles lidar packets into complete revolutions, and estimates when each beam was measured so
 * that the mapper can deskew the scan. */
#pragma once
#include "lidar_d/lds.h"
#include "lidar_d/revolution.h"

enum { RATE_HISTORY = 5 }; /* the rate is measured over this many revolutions */

struct head_reading {
    double turned_deg; /* the head's angle, with 360 added for each revolution since the restart */
    int64_t read_ns;   /* when it was read from the port; it was measured no later than this */
};

struct timed_sample {
    struct lds_sample sample;
    struct head_reading head;
};

/* Zero-initialise it; release it with free(assembler.samples.at). */
struct scan_assembler {
    struct LIST_OF(struct timed_sample) samples; /* of the current revolution */
    int revolutions;                             /* since the last restart */
    double reported_hz;                          /* the rate that the lidar reports */
    double periods_s[RATE_HISTORY];              /* of the last revolutions, by the host's clock */
    size_t periods;                              /* how many were measured since the restart */
    struct head_reading newest, previous_read;   /* the last samples of the last two reads */
    struct head_reading period_start;            /* of the period that is being measured */
    bool had_gap;                                /* the reads have paused during that period */
    int64_t end_ns; /* when the last beam of the last complete revolution was measured */
};

/* Discards the current revolution and the rate estimate. Call it when the stream is interrupted. */
void scan_assembler_restart(struct scan_assembler *assembler);

/* Adds a packet that was read at `read_ns`. Returns true if it completed a revolution, which is
 * then stored in `revolution` and has the stamp `assembler->end_ns`. */
bool scan_assembler_add(struct scan_assembler *assembler, const struct lds_model *model,
                        const struct lds_packet *packet, int64_t read_ns,
                        struct revolution *revolution);

/* Returns revolutions per second: the rate that the lidar reports, unless the measured rate clearly
 * differs from it. Returns 0 if neither is known yet. */
double scan_assembler_rate_hz(const struct scan_assembler *assembler);
