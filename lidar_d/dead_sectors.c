#include "lidar_d/dead_sectors.h"

#include "common/messages/scan.h"

/* Only a surface well within the lidar's range is sure to answer. */
#define SURE_FROM_M 0.1 /* beyond the least range */
#define SURE_TO_M 2.8
#define MILESTONE_M 0.15
/* A chair's leg may slip between beams; a surface this many sectors wide cannot. */
enum { MIN_MISSES = 3 };

struct tally {
    int beams[SECTORS], readings[SECTORS];
    bool missed[SECTORS]; /* silent where there was something to see */
};

static size_t sector_of(double angle_rad)
{
    return (size_t)((wrap_angle(angle_rad) + PI) / (2 * PI) * SECTORS) % SECTORS;
}

static size_t beside(size_t sector, int steps)
{
    return (size_t)((int)sector + SECTORS + steps) % SECTORS;
}

static void take_view(struct reference_scan *view, struct tally *tally, const struct turn *turn,
                      int64_t stamp_ns, const struct odom_history *odometry, struct pose mount)
{
    *view = (struct reference_scan){stamp_ns};
    for (size_t i = 0; i < turn->beams.count; i++) {
        const struct beam *beam = &turn->beams.at[i];
        struct pose lidar =
            pose_compose(odom_history_at(odometry, stamp_ns - nanoseconds(beam->age_s)), mount);
        double angle_rad = lidar.yaw + beam->bearing_rad;
        struct glance *glance = &view->glances[sector_of(angle_rad)];
        view->origin = position(lidar);
        glance->sector = sector_of(beam->bearing_rad);
        glance->beams++;
        tally->beams[glance->sector]++;
        if (beam->range_m > 0) {
            glance->hit = point_towards(position(lidar), angle_rad, beam->range_m);
            glance->readings++;
            tally->readings[glance->sector]++;
        }
    }
}

/* The neighbours too, since odometry and the sectors' edges blur the direction. */
static bool is_silent_towards(const struct reference_scan *view, size_t direction)
{
    for (int step = -1; step <= 1; step++) {
        const struct glance *glance = &view->glances[beside(direction, step)];
        if (!glance->beams || glance->readings)
            return false;
    }
    return true;
}

/* A sector that has had a reading since then has nothing to answer for. */
static void note_misses(const struct blind_spots *spots, struct tally *tally,
                        const struct reference_scan *witness, const struct reference_scan *accused,
                        double range_min_m)
{
    for (size_t i = 0; i < SECTORS; i++) {
        const struct glance *seen = &witness->glances[i];
        double range_m = distance(accused->origin, seen->hit);
        if (2 * seen->readings <= seen->beams || range_m < range_min_m + SURE_FROM_M ||
            range_m > SURE_TO_M)
            continue;
        size_t direction = sector_of(bearing(accused->origin, seen->hit));
        size_t sector = accused->glances[direction].sector;
        tally->missed[sector] |=
            is_silent_towards(accused, direction) && spots->read_ns[sector] < accused->stamp_ns;
    }
}

/* The fault may reach through all the silence round the misses, so all of it has to prove itself
 * again, but only once. */
static void judge_silence(struct blind_spots *spots, const struct tally *tally, size_t first,
                          int width)
{
    int misses = 0;
    for (int i = 0; i < width; i++)
        misses += tally->missed[beside(first, i)];
    for (int i = 0; i < width && misses >= MIN_MISSES; i++) {
        size_t sector = beside(first, i);
        if (spots->sectors[sector] != SECTOR_CLEARED || tally->missed[sector] || width == SECTORS)
            spots->sectors[sector] = SECTOR_DEAD;
    }
}

static void credit_readings(struct blind_spots *spots, const struct tally *tally, int64_t stamp_ns)
{
    bool fault_stands = false;
    for (size_t i = 0; i < SECTORS; i++) {
        if (2 * tally->readings[i] > tally->beams[i]) {
            spots->read_ns[i] = stamp_ns;
            if (spots->sectors[i] < SECTOR_ALIVE)
                spots->sectors[i] =
                    spots->sectors[i] == SECTOR_DEAD ? SECTOR_CLEARED : SECTOR_ALIVE;
        }
        fault_stands |= spots->sectors[i] == SECTOR_DEAD;
    }
    for (size_t i = 0; i < SECTORS && !fault_stands; i++)
        if (spots->sectors[i] == SECTOR_CLEARED)
            spots->sectors[i] = SECTOR_ALIVE;
}

static void compare_and_keep(struct blind_spots *spots, struct tally *tally,
                             const struct reference_scan *view, double range_min_m)
{
    for (size_t i = 0; i < spots->recent_count && i < RECENT_VIEWS; i++) {
        note_misses(spots, tally, &spots->recent[i], view, range_min_m);
        note_misses(spots, tally, view, &spots->recent[i], range_min_m);
    }
    for (size_t i = 0; i < spots->milestone_count && i < MILESTONES; i++)
        note_misses(spots, tally, view, &spots->milestones[i], range_min_m);
    spots->recent[spots->recent_count++ % RECENT_VIEWS] = *view;
    const struct reference_scan *last =
        &spots->milestones[(spots->milestone_count + MILESTONES - 1) % MILESTONES];
    if (!spots->milestone_count || distance(last->origin, view->origin) >= MILESTONE_M)
        spots->milestones[spots->milestone_count++ % MILESTONES] = *view;
}

static void judge(struct blind_spots *spots, const struct tally *tally)
{
    size_t start = 0;
    while (start + 1 < SECTORS && !tally->readings[start])
        start++;
    for (int i = 0, width; i < SECTORS; i += width + 1) {
        for (width = 0; i + width < SECTORS && !tally->readings[beside(start, i + width)];)
            width++;
        judge_silence(spots, tally, beside(start, i), width);
    }
}

bool blind_spots_mark(struct blind_spots *spots, struct turn *turn, int64_t stamp_ns,
                      const struct odom_history *odometry, struct pose mount)
{
    struct tally tally = {0};
    struct reference_scan view;
    take_view(&view, &tally, turn, stamp_ns, odometry, mount);
    credit_readings(spots, &tally, stamp_ns);
    compare_and_keep(spots, &tally, &view, turn->range_min_m);
    judge(spots, &tally);
    bool sees = false;
    for (size_t i = 0; i < turn->beams.count; i++) {
        struct beam *beam = &turn->beams.at[i];
        bool alive = spots->sectors[sector_of(beam->bearing_rad)] >= SECTOR_ALIVE;
        if (!alive && beam->range_m == RANGE_NO_READING)
            beam->range_m = RANGE_FAULTY;
        sees |= alive;
    }
    return sees;
}

double blind_spots_widest_deg(const struct blind_spots *spots, double *middle_deg)
{
    const double sector_deg = 360.0 / SECTORS;
    int widest = 0, width = 0;
    for (int i = 0; i < 2 * SECTORS && widest < SECTORS; i++) {
        width = spots->sectors[i % SECTORS] == SECTOR_DEAD ? width + 1 : 0;
        if (width > widest) {
            widest = width;
            *middle_deg = remainder((i + 1 - width / 2.0) * sector_deg - 180, 360);
        }
    }
    return widest * sector_deg;
}
