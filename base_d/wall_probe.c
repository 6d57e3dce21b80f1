#include "base_d/wall_probe.h"

/* A wall is unbroken for longer than a person is wide. That is judged in cells along the line, and
 * most of its points must lie in such stretches. A line through separate things fails this. */
#define CELL_M 0.2
#define MIN_UNBROKEN_FRACTION 0.6
enum { MIN_UNBROKEN_CELLS = 5, CELLS = 128 };
/* The points that are within these distances of the line take part in its first and later fits. */
#define FIRST_BAND_M 0.15
#define BAND_M 0.06
/* The directions in which a wall is looked for are this far apart, and a fit may turn this far. */
#define SEARCH_STEP_RAD (PI / 12)
#define MAX_PARALLEL_RAD 0.5 /* between the heading and a wall that the robot drives along */
/* The robot keeps to a lone wall if that leaves this much room, since the open side may be glass.
 */
#define OPEN_SIDE_ROOM_M 0.35
/* The smallest sideways motion that a wall shows reliably. It grows with the distance to the fitted
 * points, as the noise of the ranges and the error of the line's angle do. */
#define RESOLUTION_M 0.025
#define RESOLUTION_FRACTION 0.01
/* Fractions of the sideways motion that odometry reports. Wheels that slip on a rug give more than
 * the first. */
#define MOVED_FRACTION 0.4
#define STATIONARY_FRACTION 0.2
enum { MIN_WALL_POINTS = 8, FITS = 3, MIN_STATIONARY_SCANS = 2, SEARCH_STEPS = 6 };

/* A beam's end point relative to the robot, along the odometry frame's axes. It is corrected for
 * the robot's rotation only, because the translation is what is being tested. */
struct wall_point {
    struct point offset, robot;
};
struct wall_points LIST_OF(struct wall_point);

static struct wall_points collect_points(const struct message *message,
                                         const struct odom_history *odometry)
{
    const struct scan_message *scan = &message->scan;
    struct point origin = {scan->origin_x_m, scan->origin_y_m};
    struct wall_points points = {0};
    for (size_t i = 0; i < scan->ranges_m.count; i++) {
        if (scan->ranges_m.at[i] <= 0)
            continue;
        int64_t age_ns = scan->ages_s.count ? nanoseconds(scan->ages_s.at[i]) : 0;
        struct pose odom = odom_history_at(odometry, message->stamp_ns - age_ns);
        struct point hit = point_towards(origin, scan->bearings_rad.at[i], scan->ranges_m.at[i]);
        LIST_ADD(&points, (struct wall_point){point_from_frame((struct pose){0, 0, odom.yaw}, hit),
                                              position(odom)});
    }
    return points;
}

/* Fits a line by least squares to the points within `band_m` of the line `guess`. */
static struct side_wall refit(const struct wall_points *points, struct side_wall guess,
                              double band_m)
{
    double c = cos(guess.normal_rad), s = sin(guess.normal_rad);
    double count = 0, along = 0, across = 0, along_squared = 0, product = 0;
    struct point robot = {0, 0};
    for (size_t i = 0; i < points->count; i++) {
        struct wall_point p = points->at[i];
        double x = c * p.offset.x + s * p.offset.y, y = c * p.offset.y - s * p.offset.x;
        if (fabs(x - guess.distance_m) > band_m)
            continue;
        count++;
        across += x;
        along += y;
        along_squared += y * y;
        product += x * y;
        robot = (struct point){robot.x + p.robot.x, robot.y + p.robot.y};
    }
    if (count < MIN_WALL_POINTS)
        return (struct side_wall){0};
    double mean_x = across / count, mean_y = along / count;
    double variance_m2 = along_squared / count - square(mean_y);
    if (variance_m2 < square(BAND_M)) /* a blob has no direction */
        return (struct side_wall){0};
    double slope = (product / count - mean_x * mean_y) / variance_m2;
    return (struct side_wall){true,
                              (int)count,
                              guess.normal_rad - atan(slope),
                              (mean_x - slope * mean_y) / hypot(1, slope),
                              mean_y,
                              (struct point){robot.x / count, robot.y / count}};
}

static bool is_unbroken(const struct wall_points *points, struct side_wall wall)
{
    int counts[CELLS + 1] = {0}, unbroken = 0;
    for (size_t i = 0; i < points->count; i++) {
        struct point p = point_in_frame((struct pose){0, 0, wall.normal_rad}, points->at[i].offset);
        if (fabs(p.x - wall.distance_m) <= BAND_M)
            counts[(int)clamp(p.y / CELL_M + CELLS / 2.0, 0, CELLS - 1)]++;
    }
    for (int cell = 0, run_cells = 0, run_points = 0; cell <= CELLS; cell++) {
        if (!counts[cell] && run_cells >= MIN_UNBROKEN_CELLS)
            unbroken += run_points;
        run_cells = counts[cell] ? run_cells + 1 : 0;
        run_points = counts[cell] ? run_points + counts[cell] : 0;
    }
    return unbroken >= MIN_UNBROKEN_FRACTION * wall.point_count;
}

static struct side_wall fit_wall(const struct wall_points *points, struct side_wall guess)
{
    struct side_wall wall = guess;
    for (int i = 0; i < FITS && wall.found; i++)
        wall = refit(points, wall, i ? BAND_M : FIRST_BAND_M);
    wall.found = wall.found && is_unbroken(points, wall) &&
                 fabs(wrap_angle(wall.normal_rad - guess.normal_rad)) < SEARCH_STEP_RAD;
    return wall;
}

static int compare_distances(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* The first guess is a wall at the median distance of the points on that side. */
static struct side_wall wall_towards(const struct wall_points *points, double normal_rad)
{
    double *distances_m = xcalloc(points->count + 1, sizeof *distances_m);
    size_t count = 0;
    for (size_t i = 0; i < points->count; i++) {
        distances_m[count] =
            point_in_frame((struct pose){0, 0, normal_rad}, points->at[i].offset).x;
        count += distances_m[count] > 0;
    }
    qsort(distances_m, count, sizeof *distances_m, compare_distances);
    struct side_wall guess = {count > 0, 0, normal_rad, distances_m[count / 2]};
    free(distances_m);
    return fit_wall(points, guess);
}

/* Finds the wall with the most points, within a right angle of the direction `side_rad`. */
static struct side_wall find_wall(const struct wall_points *points, double side_rad)
{
    struct side_wall best = {0};
    for (int step = -SEARCH_STEPS; step <= SEARCH_STEPS; step++) {
        struct side_wall wall = wall_towards(points, side_rad + step * SEARCH_STEP_RAD);
        if (wall.found && wall.point_count > best.point_count)
            best = wall;
    }
    return best;
}

static double room_m(const struct side_wall *wall)
{
    return wall->found ? wall->distance_m : OPEN_SIDE_ROOM_M;
}

bool wall_probe_start(struct wall_probe *probe, const struct message *scan,
                      const struct odom_history *odometry)
{
    struct wall_points points = collect_points(scan, odometry);
    double heading_rad = odom_history_at(odometry, scan->stamp_ns).yaw;
    struct side_wall left = find_wall(&points, heading_rad + PI / 2);
    struct side_wall right = find_wall(&points, heading_rad - PI / 2);
    free(points.at);
    int side = room_m(&left) > room_m(&right) ? 1 : -1;
    double along_rad = left.found ? left.normal_rad - PI / 2 : right.normal_rad + PI / 2;
    bool parallel = fabs(wrap_angle(along_rad - heading_rad)) < MAX_PARALLEL_RAD;
    *probe =
        (struct wall_probe){{left, right}, heading_rad, parallel ? along_rad : heading_rad, side};
    return left.found || right.found;
}

static enum scan_motion judge_wall(const struct side_wall *before, const struct wall_points *points)
{
    struct side_wall now = fit_wall(points, *before);
    if (!now.found)
        return MOTION_UNKNOWN;
    struct pose facing_wall = {before->robot.x, before->robot.y, before->normal_rad};
    double expected_m = point_in_frame(facing_wall, now.robot).x;
    double resolution_m = RESOLUTION_M + RESOLUTION_FRACTION * hypot(now.distance_m, now.offset_m);
    if (fabs(expected_m) < resolution_m)
        return MOTION_UNKNOWN;
    double observed_m = before->distance_m - now.distance_m;
    if (observed_m / expected_m > MOVED_FRACTION && fabs(observed_m) > resolution_m)
        return MOTION_CONFIRMED;
    bool stationary = fabs(observed_m / expected_m) < STATIONARY_FRACTION;
    return stationary && fabs(expected_m) > 2 * resolution_m ? MOTION_NONE : MOTION_UNKNOWN;
}

enum scan_motion wall_probe_add_scan(struct wall_probe *probe, const struct message *scan,
                                     const struct odom_history *odometry)
{
    struct wall_points points = collect_points(scan, odometry);
    enum scan_motion left = judge_wall(&probe->walls[0], &points);
    enum scan_motion right = judge_wall(&probe->walls[1], &points);
    free(points.at);
    if (left == MOTION_CONFIRMED || right == MOTION_CONFIRMED)
        return MOTION_CONFIRMED;
    bool stationary = left == MOTION_NONE || right == MOTION_NONE;
    probe->stationary_scans = stationary ? probe->stationary_scans + 1 : 0;
    return probe->stationary_scans >= MIN_STATIONARY_SCANS ? MOTION_NONE : MOTION_UNKNOWN;
}
