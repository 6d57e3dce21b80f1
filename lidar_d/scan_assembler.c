#include "lidar_d/scan_assembler.h"

#include <assert.h>

/* After a longer gap, the head may have moved by a whole revolution. A few lost packets leave
 * shorter gaps. */
#define MAX_GAP_S 0.5
#define MIN_RATE_HZ 1.0
/* The port is read every 25 ms, so the measured rate is accurate only to this fraction. */
#define RATE_TOLERANCE 0.3
/* Neighbouring packets may overlap slightly. A larger step backwards in angle starts a new
 * revolution. */
#define OVERLAP_DEG 10
enum { MAX_SAMPLES = 4096 };

void scan_assembler_restart(struct scan_assembler *assembler)
{
    assembler->samples.count = 0;
    assembler->revolutions = 0;
    assembler->reported_hz = 0;
    memset(assembler->periods_s, 0, sizeof assembler->periods_s);
}

static int by_value(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double scan_assembler_rate_hz(const struct scan_assembler *assembler)
{
    double periods_s[RATE_HISTORY];
    memcpy(periods_s, assembler->periods_s, sizeof periods_s);
    qsort(periods_s, RATE_HISTORY, sizeof *periods_s, by_value);
    double median_s = periods_s[RATE_HISTORY / 2];
    bool rates_agree = fabs(median_s * assembler->reported_hz - 1) < RATE_TOLERANCE;
    return median_s <= 0 || rates_agree ? assembler->reported_hz : 1 / median_s;
}

/* The head rotates at a constant rate, but reads are delayed by varying amounts. So the age of each
 * beam comes from its angle, and the stamp comes from the read with the least delay. */
static void time_beams(struct scan_assembler *assembler, double rate_hz,
                       struct revolution *revolution)
{
    assert(assembler->samples.count > 0 && rate_hz > 0);
    const struct timed_sample *last = &assembler->samples.at[assembler->samples.count - 1];
    int64_t end_ns = last->read_ns;
    revolution->beams.count = 0;
    for (const struct timed_sample *s = assembler->samples.at; s <= last; s++) {
        double age_s = max_d(last->sample.head_deg - s->sample.head_deg, 0) / 360 / rate_hz;
        LIST_ADD(&revolution->beams,
                 (struct beam){s->sample.bearing_rad, s->sample.range_m, age_s});
        if (s->read_ns + nanoseconds(age_s) < end_ns)
            end_ns = s->read_ns + nanoseconds(age_s);
    }
    assembler->end_ns = end_ns > assembler->end_ns ? end_ns : assembler->end_ns + 1;
}

static bool finish_revolution(struct scan_assembler *assembler, const struct lds_model *model,
                              int64_t read_ns, struct revolution *revolution)
{
    if (assembler->revolutions)
        assembler->periods_s[assembler->revolutions % RATE_HISTORY] =
            seconds(read_ns - assembler->wrapped_ns);
    assembler->wrapped_ns = read_ns;
    double rate_hz = scan_assembler_rate_hz(assembler);
    assembler->revolutions++;
    bool usable = assembler->revolutions > model->warmup_revolutions && rate_hz >= MIN_RATE_HZ;
    if (usable) {
        time_beams(assembler, rate_hz, revolution);
        revolution->range_min_m = model->range_min_m;
        revolution->range_max_m = model->range_max_m;
    }
    assembler->samples.count = 0;
    return usable;
}

bool scan_assembler_add(struct scan_assembler *assembler, const struct lds_model *model,
                        const struct lds_packet *packet, int64_t read_ns,
                        struct revolution *revolution)
{
    if (fabs(seconds(read_ns - assembler->last_read_ns)) > MAX_GAP_S ||
        assembler->samples.count > MAX_SAMPLES)
        scan_assembler_restart(assembler);
    assembler->last_read_ns = read_ns;
    if (packet->scan_rate_hz > 0)
        assembler->reported_hz = packet->scan_rate_hz;
    bool finished = false;
    for (size_t i = 0; i < packet->count; i++) {
        size_t stored = assembler->samples.count;
        if (stored && packet->samples[i].head_deg <
                          assembler->samples.at[stored - 1].sample.head_deg - OVERLAP_DEG)
            finished |= finish_revolution(assembler, model, read_ns, revolution);
        LIST_ADD(&assembler->samples, (struct timed_sample){packet->samples[i], read_ns});
    }
    return finished;
}
