#include "lidar_d/revolution.h"

#include "common/geometry/bearing_mask.h"
#include "common/messages/scan.h"

#define FOV_MARGIN_RAD 1e-6 /* keeps a beam that lies exactly on the edge of the field of view */
#define MAX_AGE_S 2         /* the limit of `ages_s` in the `scan` message */

static int by_bearing(const void *left, const void *right)
{
    const struct beam *a = left, *b = right;
    if (a->bearing_rad != b->bearing_rad)
        return a->bearing_rad < b->bearing_rad ? -1 : 1;
    return (a->range_m > b->range_m) - (a->range_m < b->range_m);
}

void revolution_mask(struct revolution *revolution, const struct lidar_settings *settings)
{
    struct bearing_mask mask = bearing_mask_of(settings->mask);
    for (size_t i = 0; i < revolution->beams.count; i++) {
        struct beam *beam = &revolution->beams.at[i];
        bool too_near = beam->range_m > 0 && beam->range_m < settings->range_min_m;
        if (too_near || bearing_mask_contains(&mask, beam->bearing_rad))
            beam->range_m = RANGE_FAULTY;
    }
    revolution->range_min_m = max_d(revolution->range_min_m, settings->range_min_m);
}

static void mount_and_crop(struct revolution *revolution, const struct lidar_settings *settings)
{
    double half_fov_rad = radians(settings->fov_deg) / 2 + FOV_MARGIN_RAD;
    size_t kept = 0;
    revolution->range_max_m = clamp(revolution->range_max_m, 0, settings->range_m);
    revolution->range_min_m = clamp(revolution->range_min_m, 0, revolution->range_max_m);
    for (size_t i = 0; i < revolution->beams.count; i++) {
        struct beam beam = revolution->beams.at[i];
        beam.bearing_rad = wrap_angle(beam.bearing_rad + radians(settings->yaw_deg));
        if (beam.range_m < 0)
            beam.range_m = RANGE_FAULTY;
        else if (beam.range_m < revolution->range_min_m || beam.range_m > revolution->range_max_m)
            beam.range_m = RANGE_NO_READING;
        if (fabs(beam.bearing_rad) <= half_fov_rad)
            revolution->beams.at[kept++] = beam;
    }
    revolution->beams.count = kept;
    if (kept)
        qsort(revolution->beams.at, kept, sizeof *revolution->beams.at, by_bearing);
}

void revolution_publish(struct revolution *revolution, int64_t stamp_ns,
                        const struct lidar_settings *settings, const struct publisher *out)
{
    mount_and_crop(revolution, settings);
    size_t count = revolution->beams.count;
    float *bearings = xcalloc(3 * count, sizeof *bearings);
    float *ranges = bearings + count, *ages = ranges + count;
    bool has_ages = false;
    for (size_t i = 0; i < count; i++) {
        bearings[i] = (float)revolution->beams.at[i].bearing_rad;
        ranges[i] = (float)revolution->beams.at[i].range_m;
        ages[i] = (float)clamp(revolution->beams.at[i].age_s, -MAX_AGE_S, MAX_AGE_S);
        has_ages |= ages[i] != 0;
    }
    struct scan_message scan = {
        settings->x_m,     settings->y_m,   revolution->range_min_m,     revolution->range_max_m,
        {bearings, count}, {ranges, count}, {ages, has_ages ? count : 0}};
    publish(out, &(struct message){TOPIC_SCAN, stamp_ns, .scan = scan});
    free(bearings);
}
