#include "tools/replay/calibration/scan_clips.h"

#include "common/util/stamp.h"

/* A fast lidar is thinned, so that a clip lasts some seconds. */
#define MIN_INTERVAL_S 0.07
/* Scans that are further apart cannot be matched without odometry. */
#define MAX_INTERVAL_S 1.0
/* A range that changes by less than this fraction may only be noisy. */
#define MIN_CHANGE 0.04

static struct clip_scan thinned(const struct message *message)
{
    const struct sweep_message *sweep = &message->sweep;
    size_t beams = sweep->ranges_m.count, stride = (beams + CLIP_BEAMS - 1) / CLIP_BEAMS;
    double half_s = sweep->time_step_s * (double)(beams - 1) / 2;
    struct clip_scan scan = {.middle_ns =
                                 message->stamp_ns + nanoseconds(half_s - sweep->first_age_s),
                             .angle_min_rad = sweep->angle_min_rad,
                             .angle_step_rad = sweep->angle_step_rad * (double)stride,
                             .first_s = -half_s,
                             .time_step_s = sweep->time_step_s * (double)stride,
                             .range_min_m = sweep->range_min_m,
                             .range_max_m = sweep->range_max_m};
    for (size_t i = 0; i < beams; i += stride)
        scan.ranges_m[scan.count++] = sweep->ranges_m.at[i];
    return scan;
}

static double changed_share(const struct clip_scan *before, const struct clip_scan *after)
{
    double changed = 0;
    for (size_t i = 0; i < after->count; i++) {
        double from_m = before->ranges_m[i * before->count / after->count];
        double to_m = after->ranges_m[i];
        changed += from_m > 0 && to_m > 0 && fabs(to_m - from_m) > MIN_CHANGE * from_m;
    }
    return changed / (double)after->count;
}

void scan_clips_close(struct scan_clips *clips)
{
    struct clip *dullest = &clips->kept[0];
    for (size_t i = 1; i < clips->count; i++)
        if (clips->kept[i].change < dullest->change)
            dullest = &clips->kept[i];
    if (clips->open.count > 1 && clips->count < MAX_CLIPS)
        clips->kept[clips->count++] = clips->open;
    else if (clips->open.change > dullest->change)
        *dullest = clips->open;
    clips->open.count = 0;
    clips->open.change = 0;
}

void scan_clips_add(struct scan_clips *clips, const struct message *message)
{
    if (!message->sweep.ranges_m.count)
        return;
    struct clip *clip = &clips->open;
    struct clip_scan scan = thinned(message);
    if (clip->count) {
        const struct clip_scan *last = &clip->scans[clip->count - 1];
        double interval_s = seconds(scan.middle_ns - last->middle_ns);
        if (fabs(interval_s) > MAX_INTERVAL_S || clip->count == CLIP_SCANS)
            scan_clips_close(clips);
        else if (interval_s < MIN_INTERVAL_S)
            return;
        else
            clip->change += changed_share(last, &scan);
    }
    clip->scans[clip->count++] = scan;
}
