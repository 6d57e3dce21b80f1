#include "lidar_d/scan_assembler.h"

/* Lost packets leave shorter gaps; after this one, the head may be a whole turn further. */
#define BREAK_S 0.5
#define SLOWEST_HZ 1.0
/* Reads come every 25 ms, so our clock times a turn only this well. */
#define RATE_TOLERANCE 0.3
/* Neighbouring packets may overlap a little. A step further back is the start of a new turn. */
#define OVERLAP_DEG 10
enum { MAX_SAMPLES = 4096 };

void rotor_restart(struct rotor *rotor)
{
    rotor->samples.count = 0;
    rotor->turns = 0;
    rotor->reported_hz = 0;
    memset(rotor->periods_s, 0, sizeof rotor->periods_s);
}

static int by_value(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double rotor_rate_hz(const struct rotor *rotor)
{
    double periods_s[ROTOR_PERIODS];
    memcpy(periods_s, rotor->periods_s, sizeof periods_s);
    qsort(periods_s, ROTOR_PERIODS, sizeof *periods_s, by_value);
    double median_s = periods_s[ROTOR_PERIODS / 2];
    bool believable = fabs(median_s * rotor->reported_hz - 1) < RATE_TOLERANCE;
    return median_s <= 0 || believable ? rotor->reported_hz : 1 / median_s;
}

/* The head turns evenly, while reads come late by varying amounts: the angles give the ages, and
 * the promptest read gives the stamp. */
static void time_beams(struct rotor *rotor, double rate_hz, struct turn *turn)
{
    const struct timed_sample *last = &rotor->samples.at[rotor->samples.count - 1];
    int64_t end_ns = last->read_ns;
    turn->beams.count = 0;
    for (const struct timed_sample *s = rotor->samples.at; s <= last; s++) {
        double age_s = max_d(last->sample.head_deg - s->sample.head_deg, 0) / 360 / rate_hz;
        LIST_ADD(&turn->beams, (struct beam){s->sample.bearing_rad, s->sample.range_m, age_s});
        if (s->read_ns + nanoseconds(age_s) < end_ns)
            end_ns = s->read_ns + nanoseconds(age_s);
    }
    rotor->end_ns = end_ns > rotor->end_ns ? end_ns : rotor->end_ns + 1;
}

static bool finish_turn(struct rotor *rotor, const struct lds_model *model, int64_t read_ns,
                        struct turn *turn)
{
    if (rotor->turns)
        rotor->periods_s[rotor->turns % ROTOR_PERIODS] = seconds(read_ns - rotor->wrapped_ns);
    rotor->wrapped_ns = read_ns;
    double rate_hz = rotor_rate_hz(rotor);
    bool usable = ++rotor->turns > model->unsettled_turns && rate_hz >= SLOWEST_HZ;
    if (usable) {
        time_beams(rotor, rate_hz, turn);
        turn->range_min_m = model->range_min_m;
        turn->range_max_m = model->range_max_m;
    }
    rotor->samples.count = 0;
    return usable;
}

bool rotor_add(struct rotor *rotor, const struct lds_model *model, const struct lds_packet *packet,
               int64_t read_ns, struct turn *turn)
{
    if (fabs(seconds(read_ns - rotor->last_read_ns)) > BREAK_S ||
        rotor->samples.count > MAX_SAMPLES)
        rotor_restart(rotor);
    rotor->last_read_ns = read_ns;
    if (packet->turn_rate_hz > 0)
        rotor->reported_hz = packet->turn_rate_hz;
    bool finished = false;
    for (size_t i = 0; i < packet->count; i++) {
        size_t held = rotor->samples.count;
        if (held &&
            packet->samples[i].head_deg < rotor->samples.at[held - 1].sample.head_deg - OVERLAP_DEG)
            finished |= finish_turn(rotor, model, read_ns, turn);
        LIST_ADD(&rotor->samples, (struct timed_sample){packet->samples[i], read_ns});
    }
    return finished;
}
