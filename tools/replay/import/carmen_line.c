#include "tools/replay/import/carmen_line.h"

#include "common/messages/scan.h"
#include "tools/replay/import/import.h"

#include <ctype.h>

/* A SICK lidar covers 180 degrees, usually in steps of 1 or 0.5 degrees. */
enum { SICK_FOV_DEG = 180, SICK_COARSE_STEPS = 180, SICK_FINE_STEPS = 360 };

const char *const CARMEN_KIND_NAMES[] = {"FLASER", "ROBOTLASER1"};

/* After the first field that is not a number, `ok` stays false. */
struct fields {
    const char *at;
    bool ok;
};

static double next_number(struct fields *fields)
{
    char *end;
    double value = strtod(fields->at, &end);
    fields->ok &= end != fields->at && (!*end || isspace((unsigned char)*end));
    fields->at = end;
    return value;
}

static size_t next_count(struct fields *fields)
{
    double count = next_number(fields);
    fields->ok &= count >= 0 && count <= MESSAGE_MAX_ITEMS && count == floor(count);
    return fields->ok ? (size_t)count : 0;
}

static void skip(struct fields *fields, size_t count)
{
    for (size_t i = 0; i < count && fields->ok; i++)
        next_number(fields);
}

static void read_ranges(struct fields *fields, struct carmen_scan *scan)
{
    scan->count = next_count(fields);
    for (size_t i = 0; i < scan->count && fields->ok; i++) {
        double range_m = next_number(fields);
        scan->ranges_m[i] =
            range_m > 0 && range_m <= IMPORT_MAX_RANGE_M ? (float)range_m : RANGE_NO_READING;
    }
}

static void read_laser_pose(struct fields *fields, struct carmen_scan *scan)
{
    scan->laser.x = next_number(fields);
    scan->laser.y = next_number(fields);
    scan->laser.yaw = next_number(fields);
    skip(fields, 3); /* the robot's pose */
}

/* A line that ends with its stamp is refused, because the stamp may be truncated. */
static void read_stamp(struct fields *fields, struct carmen_scan *scan)
{
    double stamp_s = next_number(fields);
    fields->ok &= *fields->at && fabs(stamp_s) <= IMPORT_MAX_STAMP_S;
    int64_t stamp_us = fields->ok && stamp_s > 0 ? llround(stamp_s * 1e6) : 0;
    scan->stamp_ns = stamp_us * 1000;
}

/* An FLASER line gives no angles, so they are inferred. Drivers often drop the last beam. */
static void read_flaser(struct fields *fields, struct carmen_scan *scan, double resolution_deg)
{
    read_ranges(fields, scan);
    read_laser_pose(fields, scan);
    size_t steps = scan->count - scan->count % 2;
    double fov_deg = resolution_deg * (double)steps;
    bool is_sick = steps == SICK_COARSE_STEPS || steps == SICK_FINE_STEPS;
    bool is_plausible = fov_deg > 0 && fov_deg <= 360;
    if (is_sick || !is_plausible)
        fov_deg = SICK_FOV_DEG;
    scan->angle_min_rad = -radians(fov_deg) / 2;
    scan->angle_step_rad = steps ? radians(fov_deg) / (double)steps : 0;
    scan->range_max_m = 0;
}

/* Older loggers leave out turn_axis, so the stamp is the last number before the host's name. */
static void skip_to_stamp(struct fields *fields)
{
    skip(fields, 4); /* two speeds and two safety distances */
    struct fields ahead = *fields;
    skip(&ahead, 2);
    if (ahead.ok) {
        skip(fields, 1);
    } else {
        const char *host_name = *ahead.at ? ahead.at + 1 : ahead.at;
        fields->ok &= isgraph((unsigned char)*host_name) != 0;
    }
}

static void read_robotlaser(struct fields *fields, struct carmen_scan *scan)
{
    skip(fields, 1); /* the laser's type */
    scan->angle_min_rad = next_number(fields);
    skip(fields, 1); /* the field of view */
    scan->angle_step_rad = next_number(fields);
    scan->range_max_m = next_number(fields);
    skip(fields, 2); /* accuracy and remission mode */
    read_ranges(fields, scan);
    skip(fields, next_count(fields)); /* remissions */
    read_laser_pose(fields, scan);
    skip_to_stamp(fields);
}

bool carmen_parse_scan(struct carmen_scan *scan, enum carmen_kind kind, const char *text,
                       double resolution_deg)
{
    struct fields fields = {text, true};
    if (kind == CARMEN_FLASER)
        read_flaser(&fields, scan, resolution_deg);
    else
        read_robotlaser(&fields, scan);
    read_stamp(&fields, scan);
    return fields.ok && scan->count && fabs(scan->angle_min_rad) <= IMPORT_MAX_ANGLE_RAD &&
           fabs(scan->angle_step_rad) <= IMPORT_MAX_ANGLE_RAD && isfinite(scan->range_max_m) &&
           isfinite(scan->laser.x + scan->laser.y + scan->laser.yaw);
}
