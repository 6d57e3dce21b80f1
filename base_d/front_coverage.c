#include "base_d/front_coverage.h"

#include "common/geometry/bearing_mask.h"

#define SECTOR_RAD radians(FRONT_SECTOR_DEG)
/* Lost packets leave gaps that the next scans fill. In this time the robot moves much less than the
 * range of its obstacle memory. */
#define COVERAGE_TIMEOUT_S 1.2

static double sector_bearing(int sector)
{
    return (sector + 0.5 - FRONT_SECTORS / 2.0) * SECTOR_RAD;
}

void front_coverage_add_scan(struct front_coverage *coverage, const struct message *message,
                             double fov_deg)
{
    const struct scan_message *scan = &message->scan;
    size_t count = scan->ranges_m.count, first = 0;
    double spacing_rad = min_d(radians(fov_deg) / max_d((double)count, 1), PI / 4);
    double half_width_rad = max_d(SECTOR_RAD / 2, spacing_rad);
    for (int sector = 0; sector < FRONT_SECTORS; sector++) {
        while (first < count &&
               scan->bearings_rad.at[first] < sector_bearing(sector) - half_width_rad)
            first++;
        bool working = false, faulty = false;
        for (size_t i = first;
             i < count && scan->bearings_rad.at[i] <= sector_bearing(sector) + half_width_rad;
             i++) {
            if (scan->ranges_m.at[i] < 0)
                faulty = true;
            else
                working = true;
        }
        if (working || faulty)
            coverage->covered_until_ns[sector] =
                working ? message->stamp_ns + nanoseconds(COVERAGE_TIMEOUT_S) : 0;
    }
}

void front_coverage_add_rear_scan(struct front_coverage *coverage, const struct message *message,
                                  double fov_deg)
{
    const struct scan_message *scan = &message->scan;
    size_t count = scan->ranges_m.count, first_left = 0;
    while (first_left < count && scan->bearings_rad.at[first_left] < 0)
        first_left++;
    /* Turned by half a revolution, the beams are in order again if the left ones come first. */
    float *values = xcalloc(2 * count, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        size_t beam = (first_left + i) % count;
        values[i] = scan->bearings_rad.at[beam] + (float)(beam < first_left ? PI : -PI);
        values[count + i] = scan->ranges_m.at[beam];
    }
    struct message turned = {
        TOPIC_SCAN, message->stamp_ns,
        .scan = {.bearings_rad = {values, count}, .ranges_m = {values + count, count}}};
    front_coverage_add_scan(coverage, &turned, fov_deg);
    free(values);
}

/* A shadow is a run of directions that are not seen. They are added from right to left. */
struct shadow {
    double width_deg;
    double off_axis_deg; /* of its direction that is nearest to straight ahead */
};

/* Adds the next direction, which is `step_deg` wide. Returns whether the robot must not drive. */
static bool shadow_blinds(struct shadow *shadow, bool unseen, double bearing_rad, double step_deg)
{
    if (!unseen) {
        *shadow = (struct shadow){0};
        return false;
    }
    double off_axis_deg = fabs(degrees(bearing_rad));
    if (shadow->width_deg == 0 || off_axis_deg < shadow->off_axis_deg)
        shadow->off_axis_deg = off_axis_deg;
    shadow->width_deg += step_deg;
    return shadow->off_axis_deg < CLEAR_AHEAD_DEG ||
           (shadow->off_axis_deg < FRONT_HALF_WIDTH_DEG && shadow->width_deg > MAX_SHADOW_DEG);
}

bool front_coverage_is_blind(const struct front_coverage *coverage, int64_t now_ns, double fov_deg)
{
    struct shadow shadow = {0};
    for (int sector = 0; sector < FRONT_SECTORS; sector++) {
        bool unseen = fabs(sector_bearing(sector)) < radians(fov_deg) / 2 &&
                      now_ns >= coverage->covered_until_ns[sector];
        if (shadow_blinds(&shadow, unseen, sector_bearing(sector), FRONT_SECTOR_DEG))
            return true;
    }
    return false;
}

bool front_coverage_is_masked(const struct lidar_settings *lidar)
{
    const int half_width_deg = FRONT_SECTORS * FRONT_SECTOR_DEG / 2;
    struct bearing_mask mask = bearing_mask_of(lidar->mask);
    struct shadow shadow = {0};
    for (int degree = -half_width_deg; degree < half_width_deg; degree++) {
        double bearing_rad = radians(degree + 0.5);
        bool unseen = fabs(bearing_rad) < radians(lidar->fov_deg) / 2 &&
                      bearing_mask_contains(&mask, bearing_rad - radians(lidar->yaw_deg));
        if (shadow_blinds(&shadow, unseen, bearing_rad, 1))
            return true;
    }
    return false;
}
