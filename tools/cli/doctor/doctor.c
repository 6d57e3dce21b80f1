#include "tools/cli/doctor/doctor.h"

#include "base_d/opencr.h"
#include "base_d/recovery.h"
#include "common/serial/serial.h"
#include "common/util/stop_signal.h"
#include "lidar_d/lds.h"
#include "tools/cli/doctor/odom_scan_check.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define STARTUP_TIMEOUT_S 15.0 /* enough for the OpenCR to boot and calibrate its gyro */
#define LISTEN_S 2.0           /* how long scans are collected */
#define DRIVE_TIMEOUT_S 10.0
#define SETTLE_S 0.8     /* for the robot to stop and the lidar to deliver a new scan */
#define CLEARANCE_M 0.35 /* free space that the test drive needs around the robot */
#define MIN_MATCH_SCORE 0.5
#define MAX_YAW_ERROR_DEG 15
#define MIN_DISK_MB 500
enum { FIXED_FIRMWARE = 5 }; /* the first version that does not corrupt its replies */
/* The goal of the test drive, in metres in the robot frame. It lies to one side, so that the motion
 * includes a rotation. */
static const struct point DRIVE_GOAL = {0.25, 0.15};

struct doctor {
    FILE *out;
    bool passed;
    struct driver_harness harness;
    doctor_poll_fn *poll;
    int64_t now_ns;
    struct error warning[HARNESS_PARTS]; /* the last warning, or empty after a recovery */
    bool finished[HARNESS_PARTS];        /* there is nothing more to wait for from this part */
    const struct lds_model *model;
    int64_t scans, first_scan_ns, last_scan_ns;
    size_t beams;
    struct points points; /* of the last scan, relative to the lidar */
    struct wheels_message wheels;
    struct pose odom;
    bool driving;
};

PRINTF_LIKE(4)
static bool report_check(struct doctor *doctor, bool ok, const char *check, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fprintf(doctor->out, "%-5s %-12s ", ok ? "ok" : "FAIL", check);
    vfprintf(doctor->out, format, args);
    fputc('\n', doctor->out);
    fflush(doctor->out);
    va_end(args);
    doctor->passed &= ok;
    return ok;
}

static void on_scan(struct doctor *doctor, const struct scan_message *scan, int64_t stamp_ns)
{
    if (!doctor->scans++)
        doctor->first_scan_ns = stamp_ns;
    doctor->last_scan_ns = stamp_ns;
    doctor->finished[HARNESS_LIDAR] |= seconds(stamp_ns - doctor->first_scan_ns) >= LISTEN_S;
    doctor->beams = scan->ranges_m.count;
    doctor->points.count = 0;
    for (size_t i = 0; i < scan->ranges_m.count; i++)
        if (scan->ranges_m.at[i] > 0)
            LIST_ADD(&doctor->points, point_towards((struct point){0, 0}, scan->bearings_rad.at[i],
                                                    scan->ranges_m.at[i]));
}

static void on_message(void *receiver, const struct message *message)
{
    struct doctor *doctor = receiver;
    enum harness_part part = doctor->harness.sender;
    if (message->topic == TOPIC_EVENT) {
        bool is_warning = strcmp(message->event.level, "info") != 0;
        error_set(&doctor->warning[part], "%s", is_warning ? message->event.text : "");
    } else if (message->topic == TOPIC_END) {
        doctor->finished[part] = true;
    } else if (message->topic == TOPIC_LIDAR_BYTES) {
        doctor->model = lds_model_named(message->lidar_bytes.model);
    } else if (message->topic == TOPIC_SCAN) {
        on_scan(doctor, &message->scan, message->stamp_ns);
    } else if (message->topic == TOPIC_WHEELS) {
        doctor->wheels = message->wheels;
        doctor->finished[HARNESS_BASE] = true;
    } else if (message->topic == TOPIC_ODOM) {
        doctor->odom = (struct pose){message->odom.x, message->odom.y, message->odom.yaw};
    } else if (message->topic == TOPIC_PROGRESS) {
        /* A rotated lidar looks like wheel slip. End the drive when a backup starts, because it
         * would undo the motion. */
        const struct progress_message *progress = &message->progress;
        doctor->driving &= strcmp(progress->state, "following") == 0 ||
                           (progress->reason && strcmp(progress->reason, BACKING_OFF) != 0);
    }
}

static bool parts_finished(const struct doctor *doctor)
{
    return doctor->finished[HARNESS_LIDAR] && doctor->finished[HARNESS_BASE];
}

static bool drive_finished(const struct doctor *doctor)
{
    return !doctor->driving;
}

/* Runs the harness until `done`, which may be NULL, returns true or `max_s` seconds have passed. */
static void run_until(struct doctor *doctor, double max_s, bool (*done)(const struct doctor *))
{
    doctor->now_ns = doctor->poll(&doctor->harness);
    int64_t deadline_ns = doctor->now_ns + nanoseconds(max_s);
    while (!(done && done(doctor)) && doctor->now_ns < deadline_ns && !stop_signals_seen())
        doctor->now_ns = doctor->poll(&doctor->harness);
}

static bool check_port(struct doctor *doctor, const char *check, const struct serial_kind *kind,
                       const char *port)
{
    struct serial serial = {kind, port};
    struct error error;
    if (!serial_open(&serial, &error))
        return report_check(doctor, false, check, "%s", error.text);
    report_check(doctor, true, check, "%s, accessible and not in use", serial.port);
    serial_close(&serial);
    return true;
}

static void check_lidar(struct doctor *doctor)
{
    const char *warning = doctor->warning[HARNESS_LIDAR].text;
    if (*warning || doctor->scans < 2 || !doctor->model)
        report_check(doctor, false, "lidar", "%s",
                     *warning ? warning
                              : "no complete revolution was received; check that it spins freely");
    else
        report_check(doctor, true, "lidar", "%s at %.1f Hz; %zu of %zu beams have a reading",
                     doctor->model->label,
                     (double)(doctor->scans - 1) /
                         seconds(doctor->last_scan_ns - doctor->first_scan_ns),
                     doctor->points.count, doctor->beams);
}

static void check_board(struct doctor *doctor)
{
    const struct wheels_message *wheels = &doctor->wheels;
    const char *warning = doctor->warning[HARNESS_BASE].text;
    if (!wheels->uptime_s) {
        report_check(doctor, false, "firmware", "%s",
                     *warning ? warning
                              : "the robot did not stand still for the gyro's calibration");
        return;
    }
    report_check(doctor, wheels->firmware >= FIXED_FIRMWARE, "firmware", "ROS 2, version %d%s",
                 (int)wheels->firmware,
                 wheels->firmware >= FIXED_FIRMWARE
                     ? ""
                     : ", which corrupts some replies; gradex works around this, but you "
                       "should " OPENCR_FLASH_ADVICE);
    double low_v = doctor->harness.settings.base.battery_low_v;
    if (wheels->battery_v >= low_v)
        report_check(doctor, true, "battery", "%.2f V", wheels->battery_v);
    else
        report_check(doctor, false, "battery",
                     "%.2f V, and the robot returns home below %g V; charge it", wheels->battery_v,
                     low_v);
}

static void check_disk(struct doctor *doctor, const char *folder)
{
    struct statvfs disk;
    if (access(folder, W_OK) != 0 || statvfs(folder, &disk) != 0) {
        report_check(doctor, false, "disk",
                     "cannot write in %s: %s; use --out to choose another folder for the run",
                     folder, strerror(errno));
        return;
    }
    double free_mb = (double)disk.f_bavail * (double)disk.f_frsize / 1e6;
    report_check(doctor, free_mb >= MIN_DISK_MB, "disk", "%.0f MB free in %s%s", free_mb, folder,
                 free_mb >= MIN_DISK_MB ? "" : "; a run's log needs more, so remove old runs");
}

static void evaluate_drive(struct doctor *doctor, const struct points *before, struct pose motion)
{
    struct odom_scan_result found = odom_scan_check(before, &doctor->points, motion);
    double yaw_deg = remainder(doctor->harness.settings.lidar.yaw_deg + found.yaw_deg, 360);
    if (*doctor->warning[HARNESS_LIDAR].text) /* a dead sector may show only in motion */
        report_check(doctor, false, "drive", "%s", doctor->warning[HARNESS_LIDAR].text);
    else if (found.stood_still)
        report_check(doctor, false, "drive",
                     "the lidar saw no motion; check that the wheels turn and grip");
    else if (found.score < MIN_MATCH_SCORE)
        report_check(doctor, false, "drive",
                     "the scans do not match the odometry at any lidar mounting angle; check that "
                     "the wheels grip, that servo 1 "
                     "is the left one, and that nothing else moves");
    else if (found.mirrored)
        report_check(doctor, false, "drive",
                     "the lidar and the gyro measure opposite rotations; check whether one is "
                     "mounted upside down");
    else if (fabs(found.yaw_deg) > MAX_YAW_ERROR_DEG)
        report_check(doctor, false, "drive",
                     "the lidar is rotated; remount it, or use --set lidar.yaw_deg=%.0f", yaw_deg);
    else
        report_check(doctor, true, "drive", "lidar and odometry agree over %.2f m and %.0f degrees",
                     hypot(motion.x, motion.y), degrees(motion.yaw));
}

/* The drive needs free space on every side, because the lidar may not point where the settings
 * say. */
static void check_drive(struct doctor *doctor)
{
    const struct settings *settings = &doctor->harness.settings;
    double clear_m = settings->robot.radius_m + CLEARANCE_M;
    for (size_t i = 0; i < doctor->points.count; i++) {
        if (hypot(doctor->points.at[i].x, doctor->points.at[i].y) < clear_m) {
            report_check(doctor, false, "drive",
                         "not tried; clear the floor for %.1f m on every side", clear_m);
            return;
        }
    }
    struct points before = doctor->points;
    doctor->points = (struct points){0};
    struct pose start = doctor->odom;
    struct point goal = point_from_frame(start, DRIVE_GOAL);
    struct path_message path = {
        1, {(double[]){start.x, goal.x}, 2}, {(double[]){start.y, goal.y}, 2}};
    driver_harness_send(&doctor->harness,
                        &(struct message){TOPIC_PATH, doctor->now_ns, .path = path});
    doctor->driving = true;
    run_until(doctor, DRIVE_TIMEOUT_S, drive_finished);
    driver_harness_send(&doctor->harness,
                        &(struct message){TOPIC_CONTROL, doctor->now_ns, .control = {"stop"}});
    run_until(doctor, SETTLE_S, NULL);
    struct pose mount = {settings->lidar.x_m, settings->lidar.y_m, 0};
    evaluate_drive(doctor, &before,
                   pose_relative(pose_compose(start, mount), pose_compose(doctor->odom, mount)));
    free(before.at);
}

bool doctor_examine(const struct settings *settings, const char *folder, bool drive,
                    doctor_poll_fn *poll, FILE *out)
{
    struct doctor doctor = {out, true, .poll = poll};
    struct settings full_fov = *settings;
    full_fov.lidar.fov_deg = 360;
    full_fov.mission = (struct mission_settings){.boundary = "[]", .keep_out = "[]"};
    bool lidar = check_port(&doctor, "lidar port", &SERIAL_LIDAR, settings->lidar.port);
    bool board = check_port(&doctor, "OpenCR port", &SERIAL_OPENCR, settings->base.port);
    doctor.finished[HARNESS_LIDAR] = !lidar;
    doctor.finished[HARNESS_BASE] = !board;
    driver_harness_open(&doctor.harness, &full_fov,
                        (unsigned)lidar << HARNESS_LIDAR | (unsigned)board << HARNESS_BASE,
                        (struct publisher){on_message, &doctor});
    if (lidar || board)
        run_until(&doctor, STARTUP_TIMEOUT_S, parts_finished);
    if (lidar && !stop_signals_seen())
        check_lidar(&doctor);
    if (board && !stop_signals_seen())
        check_board(&doctor);
    check_disk(&doctor, folder);
    if (drive && doctor.passed && !stop_signals_seen())
        check_drive(&doctor);
    else if (drive)
        report_check(&doctor, false, "drive", "not tried; the other checks have to pass first");
    driver_harness_close(&doctor.harness);
    free(doctor.points.at);
    return doctor.passed && !stop_signals_seen();
}
