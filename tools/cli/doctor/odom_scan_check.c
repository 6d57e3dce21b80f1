#include "tools/cli/doctor/odom_scan_check.h"

#define MAX_MATCH_DISTANCE_M 0.1
enum { YAW_STEP_DEG = 5 };

/* Returns 1 if every point of `after`, moved by `motion`, lies on a point of `before`, and 0 if
 * none is near one. */
static double match_score(const struct points *before, const struct points *after,
                          struct pose motion)
{
    double sum = 0;
    for (size_t i = 0; i < after->count; i++) {
        struct point p = point_from_frame(motion, after->at[i]);
        double min_squared = square(MAX_MATCH_DISTANCE_M);
        for (size_t j = 0; j < before->count; j++)
            min_squared =
                min_d(min_squared, square(p.x - before->at[j].x) + square(p.y - before->at[j].y));
        sum += 1 - min_squared / square(MAX_MATCH_DISTANCE_M);
    }
    return sum / max_d((double)after->count, 1);
}

/* A lidar that is rotated by some angle sees the direction of travel rotated by minus that
 * angle. */
struct odom_scan_result odom_scan_check(const struct points *before, const struct points *after,
                                        struct pose motion)
{
    struct odom_scan_result best = {match_score(before, after, (struct pose){0, 0, 0}),
                                    .stood_still = true};
    for (int sign = 1; sign >= -1; sign -= 2) {
        for (int yaw_deg = 180; yaw_deg > -180; yaw_deg -= YAW_STEP_DEG) {
            struct pose apparent = pose_compose((struct pose){0, 0, radians(-yaw_deg)}, motion);
            apparent.yaw = sign * motion.yaw;
            double score = match_score(before, after, apparent);
            if (score > best.score)
                best = (struct odom_scan_result){score, yaw_deg, sign < 0};
        }
    }
    return best;
}
