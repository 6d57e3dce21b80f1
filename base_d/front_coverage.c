#include "base_d/front_coverage.h"

#define SECTOR_RAD (PI / 2 / FRONT_SECTORS)
/* Lost packets leave gaps that the next scans fill. In this time the robot moves much less than the
 * range of its obstacle memory. */
#define COVERAGE_TIMEOUT_S 1.2

static double sector_bearing(int sector)
{
    return (sector + 0.5) * SECTOR_RAD - PI / 4;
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

bool front_coverage_is_blind(const struct front_coverage *coverage, int64_t now_ns, double fov_deg)
{
    for (int sector = 0; sector < FRONT_SECTORS; sector++)
        if (fabs(sector_bearing(sector)) < radians(fov_deg) / 2 &&
            now_ns >= coverage->covered_until_ns[sector])
            return true;
    return false;
}
