#include "tools/cli/doctor/doctor.h"

#include "base_d/opencr.h"
#include "base_d/recovery.h"
#include "common/serial/serial.h"
#include "common/util/stop_signal.h"
#include "lidar_d/lds.h"
#include "tools/cli/doctor/odom_scan_check.h"

#include <errno.h>
#include <libserialport.h>
#include <stdarg.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define TIMEOUT_S 15.0 /* for a board that is still booting, and then its calibration */
#define LISTEN_S 2.0
#define DRIVE_S 10.0
#define SETTLE_S 0.8
#define CLEAR_M 0.35 /* beyond the body */
#define MIN_AGREEMENT 0.5
#define MAX_YAW_ERROR_DEG 15
#define MIN_DISK_MB 500
enum { MENDED_FIRMWARE = 5 };

struct doctor {
    FILE *out;
    bool well;
    struct hookup hookup;
    doctor_turn *turn;
    int64_t now_ns;
    struct error trouble[HOOKUP_PARTS]; /* the last warning that still stands */
    bool over[HOOKUP_PARTS];            /* nothing more is to be learnt of this part */
    const struct lds_model *model;
    int64_t scans, first_scan_ns, last_scan_ns;
    size_t beams;
    struct points seen; /* by the last scan, from the lidar */
    struct wheels_message wheels;
    struct pose odom;
    bool driving;
};

PRINTF_LIKE(4)
static bool say(struct doctor *doctor, bool ok, const char *check, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fprintf(doctor->out, "%-5s %-12s ", ok ? "ok" : "FAIL", check);
    vfprintf(doctor->out, format, args);
    fputc('\n', doctor->out);
    fflush(doctor->out);
    va_end(args);
    doctor->well &= ok;
    return ok;
}

static void take_scan(struct doctor *doctor, const struct scan_message *scan, int64_t stamp_ns)
{
    if (!doctor->scans++)
        doctor->first_scan_ns = stamp_ns;
    doctor->last_scan_ns = stamp_ns;
    doctor->over[HOOKUP_LIDAR] |= seconds(stamp_ns - doctor->first_scan_ns) >= LISTEN_S;
    doctor->beams = scan->ranges_m.count;
    doctor->seen.count = 0;
    for (size_t i = 0; i < scan->ranges_m.count; i++)
        if (scan->ranges_m.at[i] > 0)
            LIST_ADD(&doctor->seen, point_towards((struct point){0, 0}, scan->bearings_rad.at[i],
                                                  scan->ranges_m.at[i]));
}

static void hear(void *receiver, const struct message *message)
{
    struct doctor *doctor = receiver;
    enum hookup_part part = doctor->hookup.speaker;
    if (message->topic == TOPIC_EVENT) {
        bool warning = strcmp(message->event.level, "info") != 0;
        error_set(&doctor->trouble[part], "%s", warning ? message->event.text : "");
    } else if (message->topic == TOPIC_END) {
        doctor->over[part] = true;
    } else if (message->topic == TOPIC_LIDAR_BYTES) {
        doctor->model = lds_model_named(message->lidar_bytes.model);
    } else if (message->topic == TOPIC_SCAN) {
        take_scan(doctor, &message->scan, message->stamp_ns);
    } else if (message->topic == TOPIC_WHEELS) {
        doctor->wheels = message->wheels;
        doctor->over[HOOKUP_BASE] = true;
    } else if (message->topic == TOPIC_ODOM) {
        doctor->odom = (struct pose){message->odom.x, message->odom.y, message->odom.yaw};
    } else if (message->topic == TOPIC_PROGRESS) {
        /* A turned lidar looks like spinning wheels, and backing off would undo the motion. */
        const struct progress_message *progress = &message->progress;
        doctor->driving &= strcmp(progress->state, "following") == 0 ||
                           (progress->reason && strcmp(progress->reason, BACKING_OFF) != 0);
    }
}

static bool has_listened(const struct doctor *doctor)
{
    return doctor->over[HOOKUP_LIDAR] && doctor->over[HOOKUP_BASE];
}

static bool has_driven(const struct doctor *doctor)
{
    return !doctor->driving;
}

static void pass_time(struct doctor *doctor, double most_s, bool (*done)(const struct doctor *))
{
    int64_t deadline_ns = (doctor->now_ns = doctor->turn(&doctor->hookup)) + nanoseconds(most_s);
    while (!(done && done(doctor)) && doctor->now_ns < deadline_ns && !stop_signals_seen())
        doctor->now_ns = doctor->turn(&doctor->hookup);
}

static bool check_port(struct doctor *doctor, const char *check, const struct serial_kind *kind,
                       const char *wanted)
{
    struct serial serial = {kind, wanted};
    struct error error;
    if (!serial_open(&serial, &error))
        return say(doctor, false, check, "%s", error.text);
    say(doctor, true, check, "%s, free and permitted", sp_get_port_name(serial.port));
    serial_close(&serial);
    return true;
}

static void check_lidar(struct doctor *doctor)
{
    const char *trouble = doctor->trouble[HOOKUP_LIDAR].text;
    if (*trouble || doctor->scans < 2 || !doctor->model)
        say(doctor, false, "lidar", "%s",
            *trouble ? trouble : "no whole turn came; check that it spins freely");
    else
        say(doctor, true, "lidar", "%s at %.1f Hz; %zu of %zu beams have a reading",
            doctor->model->label,
            (double)(doctor->scans - 1) / seconds(doctor->last_scan_ns - doctor->first_scan_ns),
            doctor->seen.count, doctor->beams);
}

static void check_board(struct doctor *doctor)
{
    const struct wheels_message *wheels = &doctor->wheels;
    const char *trouble = doctor->trouble[HOOKUP_BASE].text;
    if (!wheels->uptime_s) {
        say(doctor, false, "firmware", "%s",
            *trouble ? trouble : "the robot did not stand still for the gyro's calibration");
        return;
    }
    say(doctor, wheels->firmware >= MENDED_FIRMWARE, "firmware", "ROS 2, version %d%s",
        (int)wheels->firmware,
        wheels->firmware >= MENDED_FIRMWARE
            ? ""
            : ", which corrupts some replies; gradex copes, but " OPENCR_FLASH_ADVICE);
    double low_v = doctor->hookup.settings.base.battery_low_v;
    if (wheels->battery_v >= low_v)
        say(doctor, true, "battery", "%.2f V", wheels->battery_v);
    else
        say(doctor, false, "battery", "%.2f V, and a run goes home under %g; charge it",
            wheels->battery_v, low_v);
}

static void check_disk(struct doctor *doctor, const char *folder)
{
    struct statvfs disk;
    if (access(folder, W_OK) != 0 || statvfs(folder, &disk) != 0) {
        say(doctor, false, "disk", "cannot write in %s: %s; give a run another --out", folder,
            strerror(errno));
        return;
    }
    double free_mb = (double)disk.f_bavail * (double)disk.f_frsize / 1e6;
    say(doctor, free_mb >= MIN_DISK_MB, "disk", "%.0f MB free in %s%s", free_mb, folder,
        free_mb >= MIN_DISK_MB ? "" : "; a run's log needs more, so remove old runs");
}

static void judge_drive(struct doctor *doctor, const struct points *before, struct pose motion)
{
    struct agreement found = agreement_find(before, &doctor->seen, motion);
    double yaw_deg = remainder(doctor->hookup.settings.lidar.yaw_deg + found.yaw_deg, 360);
    if (*doctor->trouble[HOOKUP_LIDAR].text) /* a dead sector may show only in motion */
        say(doctor, false, "drive", "%s", doctor->trouble[HOOKUP_LIDAR].text);
    else if (found.stood_still)
        say(doctor, false, "drive", "the lidar saw no motion; check that the wheels turn and grip");
    else if (found.share < MIN_AGREEMENT)
        say(doctor, false, "drive",
            "no mounting of the lidar fits the odometry; check that the wheels grip, that servo 1 "
            "is the left one, and that nothing else moves");
    else if (found.mirrored)
        say(doctor, false, "drive",
            "the lidar and the gyro turn opposite ways; is either of them upside down?");
    else if (fabs(found.yaw_deg) > MAX_YAW_ERROR_DEG)
        say(doctor, false, "drive", "the lidar is turned; remount it, or --set lidar.yaw_deg=%.0f",
            yaw_deg);
    else
        say(doctor, true, "drive", "lidar and odometry agree over %.2f m and %.0f degrees",
            hypot(motion.x, motion.y), degrees(motion.yaw));
}

/* It needs room on every side, since the lidar may not point where we think. */
static void check_drive(struct doctor *doctor)
{
    const struct settings *settings = &doctor->hookup.settings;
    double clear_m = settings->robot.radius_m + CLEAR_M;
    for (size_t i = 0; i < doctor->seen.count; i++) {
        if (hypot(doctor->seen.at[i].x, doctor->seen.at[i].y) < clear_m) {
            say(doctor, false, "drive", "not tried; clear the floor for %.1f m all round", clear_m);
            return;
        }
    }
    struct points before = doctor->seen;
    doctor->seen = (struct points){0};
    struct pose start = doctor->odom;
    struct point goal = point_from_frame(start, (struct point){0.25, 0.15});
    struct path_message path = {
        1, {(double[]){start.x, goal.x}, 2}, {(double[]){start.y, goal.y}, 2}};
    hookup_send(&doctor->hookup, &(struct message){TOPIC_PATH, doctor->now_ns, .path = path});
    doctor->driving = true;
    pass_time(doctor, DRIVE_S, has_driven);
    hookup_send(&doctor->hookup,
                &(struct message){TOPIC_CONTROL, doctor->now_ns, .control = {"stop"}});
    pass_time(doctor, SETTLE_S, NULL);
    struct pose mount = {settings->lidar.x_m, settings->lidar.y_m, 0};
    judge_drive(doctor, &before,
                pose_relative(pose_compose(start, mount), pose_compose(doctor->odom, mount)));
    free(before.at);
}

bool doctor_examine(const struct settings *settings, const char *folder, bool drive,
                    doctor_turn *turn, FILE *out)
{
    struct doctor doctor = {out, true, .turn = turn};
    struct settings all_round = *settings;
    all_round.lidar.fov_deg = 360;
    all_round.mission = (struct mission_settings){.boundary = "[]", .keep_out = "[]"};
    bool lidar = check_port(&doctor, "lidar port", &SERIAL_LIDAR, settings->lidar.port);
    bool board = check_port(&doctor, "OpenCR port", &SERIAL_OPENCR, settings->base.port);
    doctor.over[HOOKUP_LIDAR] = !lidar;
    doctor.over[HOOKUP_BASE] = !board;
    hookup_open(&doctor.hookup, &all_round,
                (unsigned)lidar << HOOKUP_LIDAR | (unsigned)board << HOOKUP_BASE,
                (struct publisher){hear, &doctor});
    if (lidar || board)
        pass_time(&doctor, TIMEOUT_S, has_listened);
    if (lidar && !stop_signals_seen())
        check_lidar(&doctor);
    if (board && !stop_signals_seen())
        check_board(&doctor);
    check_disk(&doctor, folder);
    if (drive && doctor.well && !stop_signals_seen())
        check_drive(&doctor);
    else if (drive)
        say(&doctor, false, "drive", "not tried; the other checks have to pass first");
    hookup_close(&doctor.hookup);
    free(doctor.seen.at);
    return doctor.well && !stop_signals_seen();
}
