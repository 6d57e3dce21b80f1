#include "lidar_d/dead_sectors.h"

#include "common/messages/scan.h"

/* Only a surface well inside the lidar's range limits is certain to give a reading. */
#define MIN_RANGE_MARGIN_M 0.1 /* added to the lidar's minimum range */
#define MAX_RELIABLE_RANGE_M 2.8
#define KEYFRAME_SPACING_M 0.15
/* A chair leg can fall between beams, but a surface this many sectors wide cannot. */
enum { MIN_MISSES = 3 };
/* Two scans show a turn on the spot if they were taken this close together, and their headings
 * differ by this much. */
#define SAME_PLACE_M 0.05
#define MIN_TURN_RAD radians(10)
/* A gap has turned with the robot if this many of its sectors missed a surface in such a turn. */
enum { MIN_MISSES_IN_TURN = 2 };

struct sector_counts {
    int beams[SECTORS], readings[SECTORS]; /* without the masked beams */
    bool masked[SECTORS];                  /* has a masked beam */
    bool missed[SECTORS];                  /* gave no reading where another scan saw a surface */
};

static size_t sector_of(double angle_rad)
{
    return (size_t)((wrap_angle(angle_rad) + PI) / (2 * PI) * SECTORS) % SECTORS;
}

static size_t sector_offset(size_t sector, int steps)
{
    return (size_t)((int)sector + SECTORS + steps) % SECTORS;
}

static void build_reference(struct reference_scan *scan, struct sector_counts *counts,
                            const struct revolution *revolution, int64_t stamp_ns,
                            const struct odom_history *odometry, struct pose mount)
{
    *scan = (struct reference_scan){stamp_ns};
    for (size_t i = 0; i < revolution->beams.count; i++) {
        const struct beam *beam = &revolution->beams.at[i];
        struct pose lidar =
            pose_compose(odom_history_at(odometry, stamp_ns - nanoseconds(beam->age_s)), mount);
        double angle_rad = lidar.yaw + beam->bearing_rad;
        struct sector_sample *sample = &scan->samples[sector_of(angle_rad)];
        scan->origin = position(lidar);
        scan->yaw = lidar.yaw;
        if (beam->range_m < 0) {
            counts->masked[sector_of(beam->bearing_rad)] = true;
            continue;
        }
        sample->sector = sector_of(beam->bearing_rad);
        sample->beams++;
        counts->beams[sample->sector]++;
        if (beam->range_m > 0) {
            sample->hit = point_towards(position(lidar), angle_rad, beam->range_m);
            sample->readings++;
            counts->readings[sample->sector]++;
        }
    }
}

/* Whether the scan has beams but no reading in this direction. Both neighbouring directions must
 * agree, because odometry errors and sector boundaries blur the direction. */
static bool has_no_return(const struct reference_scan *scan, size_t direction)
{
    for (int step = -1; step <= 1; step++) {
        const struct sector_sample *sample = &scan->samples[sector_offset(direction, step)];
        if (!sample->beams || sample->readings)
            return false;
    }
    return true;
}

/* Marks the sectors in which `tested` missed a surface that `reference` saw. A sector that has
 * given readings since `tested` was taken is not marked. */
static void find_misses(struct dead_sectors *detector, struct sector_counts *counts,
                        const struct reference_scan *reference, const struct reference_scan *tested,
                        double range_min_m)
{
    bool turned = distance(reference->origin, tested->origin) < SAME_PLACE_M &&
                  fabs(wrap_angle(reference->yaw - tested->yaw)) >= MIN_TURN_RAD;
    for (size_t i = 0; i < SECTORS; i++) {
        const struct sector_sample *seen = &reference->samples[i];
        double range_m = distance(tested->origin, seen->hit);
        bool mostly_readings = 2 * seen->readings > seen->beams;
        if (!mostly_readings || range_m < range_min_m + MIN_RANGE_MARGIN_M ||
            range_m > MAX_RELIABLE_RANGE_M)
            continue;
        size_t direction = sector_of(bearing(tested->origin, seen->hit));
        size_t sector = tested->samples[direction].sector;
        bool missed =
            has_no_return(tested, direction) && detector->read_ns[sector] < tested->stamp_ns;
        counts->missed[sector] |= missed;
        detector->missed_in_turn[sector] |= missed && turned;
    }
}

/* A gap is a run of `width` sectors without readings. If it contains enough misses, the fault may
 * cover all of it, so the whole gap is marked dead. A cleared sector is marked again only if it
 * missed a surface itself, or if the whole scan is empty. A masked sector is left alone, because it
 * could never be cleared. */
static void classify_gap(struct dead_sectors *detector, const struct sector_counts *counts,
                         size_t first, int width)
{
    int misses = 0;
    for (int i = 0; i < width; i++)
        misses += counts->missed[sector_offset(first, i)];
    for (int i = 0; i < width && misses >= MIN_MISSES; i++) {
        size_t sector = sector_offset(first, i);
        if (counts->masked[sector] && !counts->beams[sector])
            continue;
        if (detector->sectors[sector] != SECTOR_CLEARED || counts->missed[sector] ||
            width == SECTORS)
            detector->sectors[sector] = SECTOR_DEAD;
    }
}

/* A sector works if more than half of its beams have a reading. */
static void mark_working(struct dead_sectors *detector, const struct sector_counts *counts,
                         int64_t stamp_ns)
{
    bool any_dead = false;
    for (size_t i = 0; i < SECTORS; i++) {
        if (2 * counts->readings[i] > counts->beams[i]) {
            detector->read_ns[i] = stamp_ns;
            detector->missed_in_turn[i] = false;
            if (detector->sectors[i] < SECTOR_WORKING)
                detector->sectors[i] =
                    detector->sectors[i] == SECTOR_DEAD ? SECTOR_CLEARED : SECTOR_WORKING;
        }
        any_dead |= detector->sectors[i] == SECTOR_DEAD;
    }
    for (size_t i = 0; i < SECTORS && !any_dead; i++)
        if (detector->sectors[i] == SECTOR_CLEARED)
            detector->sectors[i] = SECTOR_WORKING;
}

static void compare_and_keep(struct dead_sectors *detector, struct sector_counts *counts,
                             const struct reference_scan *scan, double range_min_m)
{
    for (size_t i = 0; i < detector->recent_count && i < RECENT_SCANS; i++) {
        find_misses(detector, counts, &detector->recent[i], scan, range_min_m);
        find_misses(detector, counts, scan, &detector->recent[i], range_min_m);
    }
    for (size_t i = 0; i < detector->keyframe_count && i < KEYFRAMES; i++)
        find_misses(detector, counts, scan, &detector->keyframes[i], range_min_m);
    detector->recent[detector->recent_count++ % RECENT_SCANS] = *scan;
    const struct reference_scan *last =
        &detector->keyframes[(detector->keyframe_count + KEYFRAMES - 1) % KEYFRAMES];
    if (!detector->keyframe_count || distance(last->origin, scan->origin) >= KEYFRAME_SPACING_M)
        detector->keyframes[detector->keyframe_count++ % KEYFRAMES] = *scan;
}

/* Starts at a sector with readings, so that no gap is split where the indices wrap around. */
static void classify_gaps(struct dead_sectors *detector, const struct sector_counts *counts)
{
    size_t start = 0;
    while (start + 1 < SECTORS && !counts->readings[start])
        start++;
    for (int i = 0; i < SECTORS;) {
        int width = 0;
        while (i + width < SECTORS && !counts->readings[sector_offset(start, i + width)])
            width++;
        classify_gap(detector, counts, sector_offset(start, i), width);
        i += width + 1;
    }
}

bool dead_sectors_mark(struct dead_sectors *detector, struct revolution *revolution,
                       int64_t stamp_ns, const struct odom_history *odometry, struct pose mount)
{
    struct sector_counts counts = {0};
    struct reference_scan scan;
    build_reference(&scan, &counts, revolution, stamp_ns, odometry, mount);
    mark_working(detector, &counts, stamp_ns);
    compare_and_keep(detector, &counts, &scan, revolution->range_min_m);
    classify_gaps(detector, &counts);
    bool usable = false;
    for (size_t i = 0; i < revolution->beams.count; i++) {
        struct beam *beam = &revolution->beams.at[i];
        bool working = detector->sectors[sector_of(beam->bearing_rad)] >= SECTOR_WORKING;
        if (!working && beam->range_m == RANGE_NO_READING)
            beam->range_m = RANGE_FAULTY;
        usable |= working;
    }
    return usable;
}

double dead_sectors_widest_deg(const struct dead_sectors *detector, double *middle_deg)
{
    const double sector_deg = 360.0 / SECTORS;
    int widest = 0, width = 0, misses = 0;
    for (int i = 0; i < 2 * SECTORS && widest < SECTORS; i++) {
        width = detector->sectors[i % SECTORS] == SECTOR_DEAD ? width + 1 : 0;
        misses = width ? misses + detector->missed_in_turn[i % SECTORS] : 0;
        if (width > widest && misses >= MIN_MISSES_IN_TURN) {
            widest = width < SECTORS ? width : SECTORS;
            *middle_deg = remainder((i + 1 - width / 2.0) * sector_deg - 180, 360);
        }
    }
    return widest * sector_deg;
}
