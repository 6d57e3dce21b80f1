#include "tools/cli/doctor/odom_scan_check.h"

#define NEAR_M 0.1
enum { YAW_STEP_DEG = 5 };

/* From 1 if every point falls on one of the earlier scan's, to 0 if none is near. */
static double fit(const struct points *before, const struct points *after, struct pose motion)
{
    double sum = 0;
    for (size_t i = 0; i < after->count; i++) {
        struct point p = point_from_frame(motion, after->at[i]);
        double least = square(NEAR_M);
        for (size_t j = 0; j < before->count; j++)
            least = min_d(least, square(p.x - before->at[j].x) + square(p.y - before->at[j].y));
        sum += 1 - least / square(NEAR_M);
    }
    return sum / max_d((double)after->count, 1);
}

/* A lidar that is turned by some angle sees the robot set off at minus that angle. */
struct agreement agreement_find(const struct points *before, const struct points *after,
                                struct pose motion)
{
    struct agreement best = {fit(before, after, (struct pose){0, 0, 0}), .stood_still = true};
    for (int sign = 1; sign >= -1; sign -= 2) {
        for (int yaw_deg = 180; yaw_deg > -180; yaw_deg -= YAW_STEP_DEG) {
            struct pose seen = pose_compose((struct pose){0, 0, radians(-yaw_deg)}, motion);
            seen.yaw = sign * motion.yaw;
            double share = fit(before, after, seen);
            if (share > best.share)
                best = (struct agreement){share, yaw_deg, sign < 0};
        }
    }
    return best;
}
