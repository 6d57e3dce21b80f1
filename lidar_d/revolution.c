#include "lidar_d/revolution.h"

#include "common/messages/scan.h"

static int by_bearing(const void *left, const void *right)
{
    const struct beam *a = left, *b = right;
    if (a->bearing_rad != b->bearing_rad)
        return a->bearing_rad < b->bearing_rad ? -1 : 1;
    return (a->range_m > b->range_m) - (a->range_m < b->range_m);
}

static void mount_and_crop(struct turn *turn, const struct lidar_settings *settings)
{
    double half_fov = radians(settings->fov_deg) / 2 + 1e-6;
    size_t kept = 0;
    turn->range_max_m = clamp(turn->range_max_m, 0, settings->range_m);
    turn->range_min_m = clamp(turn->range_min_m, 0, turn->range_max_m);
    for (size_t i = 0; i < turn->beams.count; i++) {
        struct beam beam = turn->beams.at[i];
        beam.bearing_rad = wrap_angle(beam.bearing_rad + radians(settings->yaw_deg));
        if (beam.range_m < 0)
            beam.range_m = RANGE_FAULTY;
        else if (beam.range_m < turn->range_min_m || beam.range_m > turn->range_max_m)
            beam.range_m = RANGE_NO_READING;
        if (fabs(beam.bearing_rad) <= half_fov)
            turn->beams.at[kept++] = beam;
    }
    turn->beams.count = kept;
    if (kept)
        qsort(turn->beams.at, kept, sizeof *turn->beams.at, by_bearing);
}

void turn_publish(struct turn *turn, int64_t stamp_ns, const struct lidar_settings *settings,
                  const struct publisher *out)
{
    mount_and_crop(turn, settings);
    size_t count = turn->beams.count;
    float *bearings = xcalloc(3 * count, sizeof *bearings);
    float *ranges = bearings + count, *ages = ranges + count;
    bool timed = false;
    for (size_t i = 0; i < count; i++) {
        bearings[i] = (float)turn->beams.at[i].bearing_rad;
        ranges[i] = (float)turn->beams.at[i].range_m;
        ages[i] = (float)clamp(turn->beams.at[i].age_s, -2, 2);
        timed |= ages[i] != 0;
    }
    struct scan_message scan = {
        settings->x_m,     settings->y_m,   turn->range_min_m,        turn->range_max_m,
        {bearings, count}, {ranges, count}, {ages, timed ? count : 0}};
    publish(out, &(struct message){TOPIC_SCAN, stamp_ns, .scan = scan});
    free(bearings);
}
