#include "base_d/front_coverage.h"

#define SECTOR_RAD (PI / 2 / SIGHT_SECTORS)
/* Lost packets leave gaps that the next scans fill. Meanwhile the robot covers far less than the
 * reach of its memory of obstacles. */
#define MEMORY_S 1.2

static double middle_of(int sector)
{
    return (sector + 0.5) * SECTOR_RAD - PI / 4;
}

void sight_take_scan(struct sight *sight, const struct message *message, double fov_deg)
{
    const struct scan_message *scan = &message->scan;
    size_t count = scan->ranges_m.count, first = 0;
    double spacing_rad = min_d(radians(fov_deg) / max_d((double)count, 1), PI / 4);
    double reach_rad = max_d(SECTOR_RAD / 2, spacing_rad);
    for (int sector = 0; sector < SIGHT_SECTORS; sector++) {
        while (first < count && scan->bearings_rad.at[first] < middle_of(sector) - reach_rad)
            first++;
        bool seen = false, faulty = false;
        for (size_t i = first;
             i < count && scan->bearings_rad.at[i] <= middle_of(sector) + reach_rad; i++)
            *(scan->ranges_m.at[i] < 0 ? &faulty : &seen) = true;
        if (seen || faulty)
            sight->good_until_ns[sector] = seen ? message->stamp_ns + nanoseconds(MEMORY_S) : 0;
    }
}

bool sight_is_blind(const struct sight *sight, int64_t now_ns, double fov_deg)
{
    for (int sector = 0; sector < SIGHT_SECTORS; sector++)
        if (fabs(middle_of(sector)) < radians(fov_deg) / 2 &&
            now_ns >= sight->good_until_ns[sector])
            return true;
    return false;
}
