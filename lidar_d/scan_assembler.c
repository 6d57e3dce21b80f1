#include "lidar_d/scan_assembler.h"

#include <assert.h>

/* After a longer gap, the head may have moved by a whole revolution. A few lost packets leave
 * shorter gaps. */
#define MAX_GAP_S 0.5
#define MIN_RATE_HZ 1.0
/* After a longer pause between two reads, a whole revolution may have been lost unnoticed. */
#define MAX_TIMED_GAP_S 0.08
/* Reads are delayed by varying amounts, so a measured period is accurate only to this fraction. */
#define RATE_TOLERANCE 0.3
/* The angle may step backwards by this much: packets overlap slightly, and the correction of an
 * RPLIDAR A1 depends on the range. Any other step is taken as forwards. */
#define OVERLAP_DEG 20
/* A late read can hold several revolutions, which would all get its stamp. Only one is kept. */
#define MIN_STAMP_STEP_S 0.001
enum { MAX_SAMPLES = 4096, MIN_PERIODS = 3 };
/* Bearings and ages are rounded to these steps, which are far below a lidar's accuracy. A power of
 * two leaves the low bits of a float zero, so the log compresses better. */
#define BEARING_STEP_RAD 0x1p-12 /* 0.014 degrees */
#define AGE_STEP_S 0x1p-11       /* 0.5 ms */

static double round_to(double value, double step)
{
    return round(value / step) * step;
}

void scan_assembler_restart(struct scan_assembler *assembler)
{
    *assembler =
        (struct scan_assembler){.samples = assembler->samples, .end_ns = assembler->end_ns};
    assembler->samples.count = 0;
}

static int by_value(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* Returns the mean of the periods that are near their median, or 0 if there are too few. In the
 * mean, the delays of the reads between consecutive periods cancel. */
static double measured_period_s(const struct scan_assembler *assembler)
{
    size_t count = assembler->periods < RATE_HISTORY ? assembler->periods : RATE_HISTORY;
    if (count < MIN_PERIODS)
        return 0;
    double periods_s[RATE_HISTORY], sum_s = 0, kept = 0;
    memcpy(periods_s, assembler->periods_s, sizeof periods_s);
    qsort(periods_s, count, sizeof *periods_s, by_value);
    double median_s = periods_s[count / 2];
    for (size_t i = 0; i < count; i++) {
        if (fabs(periods_s[i] - median_s) <= RATE_TOLERANCE * median_s) {
            sum_s += periods_s[i];
            kept++;
        }
    }
    return sum_s / kept;
}

double scan_assembler_rate_hz(const struct scan_assembler *assembler)
{
    double period_s = measured_period_s(assembler);
    bool rates_agree = fabs(period_s * assembler->reported_hz - 1) < RATE_TOLERANCE;
    return period_s <= 0 || rates_agree ? assembler->reported_hz : 1 / period_s;
}

/* The last sample of a read is the one whose time is known best. So a period is measured between
 * the ends of two reads, and scaled by the angle between them. */
static void measure_period(struct scan_assembler *assembler)
{
    struct head_reading from = assembler->period_start, to = assembler->previous_read;
    bool is_doubtful = assembler->had_gap && scan_assembler_rate_hz(assembler) > 0;
    if (assembler->revolutions && !is_doubtful && to.read_ns > from.read_ns &&
        to.turned_deg > from.turned_deg)
        assembler->periods_s[assembler->periods++ % RATE_HISTORY] =
            seconds(to.read_ns - from.read_ns) * 360 / (to.turned_deg - from.turned_deg);
    assembler->period_start = to;
    assembler->had_gap = seconds(assembler->newest.read_ns - to.read_ns) > MAX_TIMED_GAP_S;
}

/* The head rotates at a constant rate, but reads are delayed by varying amounts. So the age of each
 * beam comes from its angle, and the stamp comes from the read with the least delay. */
static void time_beams(struct scan_assembler *assembler, double rate_hz,
                       struct revolution *revolution)
{
    assert(assembler->samples.count > 0 && rate_hz > 0);
    const struct timed_sample *last = &assembler->samples.at[assembler->samples.count - 1];
    int64_t end_ns = last->head.read_ns;
    revolution->beams.count = 0;
    for (const struct timed_sample *s = assembler->samples.at; s <= last; s++) {
        double age_s = max_d(last->head.turned_deg - s->head.turned_deg, 0) / 360 / rate_hz;
        double bearing_rad = round_to(wrap_angle(s->sample.bearing_rad), BEARING_STEP_RAD);
        LIST_ADD(&revolution->beams,
                 (struct beam){bearing_rad, s->sample.range_m, round_to(age_s, AGE_STEP_S)});
        if (s->head.read_ns + nanoseconds(age_s) < end_ns)
            end_ns = s->head.read_ns + nanoseconds(age_s);
    }
    assembler->end_ns = end_ns > assembler->end_ns ? end_ns : assembler->end_ns;
}

static bool finish_revolution(struct scan_assembler *assembler, const struct lds_model *model,
                              struct revolution *revolution)
{
    measure_period(assembler);
    double rate_hz = scan_assembler_rate_hz(assembler);
    assembler->revolutions++;
    bool usable = assembler->revolutions > model->warmup_revolutions && rate_hz >= MIN_RATE_HZ;
    if (usable) {
        int64_t previous_ns = assembler->end_ns;
        time_beams(assembler, rate_hz, revolution);
        usable = seconds(assembler->end_ns - previous_ns) >= MIN_STAMP_STEP_S;
        revolution->range_min_m = model->range_min_m;
        revolution->range_max_m = model->range_max_m;
    }
    assembler->samples.count = 0;
    return usable;
}

/* Adds whole turns to `head_deg`, so that it follows `previous_deg`. */
static double unwrap_deg(double head_deg, double previous_deg)
{
    return head_deg + 360 * ceil((previous_deg - OVERLAP_DEG - head_deg) / 360);
}

bool scan_assembler_add(struct scan_assembler *assembler, const struct lds_model *model,
                        const struct lds_packet *packet, int64_t read_ns,
                        struct revolution *revolution)
{
    struct head_reading *newest = &assembler->newest;
    double gap_s = fabs(seconds(read_ns - newest->read_ns));
    if (gap_s > MAX_GAP_S || assembler->samples.count > MAX_SAMPLES)
        scan_assembler_restart(assembler);
    if (read_ns != newest->read_ns)
        assembler->previous_read = *newest;
    newest->read_ns = read_ns;
    assembler->had_gap |= gap_s > MAX_TIMED_GAP_S;
    if (packet->scan_rate_hz > 0)
        assembler->reported_hz = packet->scan_rate_hz;
    bool finished = false;
    for (size_t i = 0; i < packet->count; i++) {
        newest->turned_deg = unwrap_deg(packet->samples[i].head_deg, newest->turned_deg);
        if (newest->turned_deg >= 360.0 * (assembler->revolutions + 1))
            finished |= finish_revolution(assembler, model, revolution);
        LIST_ADD(&assembler->samples, (struct timed_sample){packet->samples[i], *newest});
    }
    return finished;
}
