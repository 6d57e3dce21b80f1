#include "tools/cli/doctor/doctor.h"

#include "base_d/opencr.h"
#include "common/serial/serial.h"
#include "common/util/stop_signal.h"
#include "lidar_d/lds.h"
#include "tools/cli/doctor/diagnosis.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define STARTUP_TIMEOUT_S 15.0 /* enough for the OpenCR to boot and calibrate its gyro */
#define LISTEN_S 2.0           /* how long scans are collected */
#define CLEARANCE_M 0.35       /* free space that the test drive needs around the robot */
#define MIN_GAP_M 0.05         /* the drive stops if something comes this near to the robot */
#define MAX_WHEELS_AGE_S 0.4   /* it also stops if the OpenCR is silent for this long */
#define DRIVE_TIMEOUT_S 120.0  /* enough at the lowest speeds that the settings allow */
#define EXPLAIN_S 3.0 /* after an interruption, the time for a driver to report the cause */
#define MIN_DISK_MB 500
enum { FIXED_FIRMWARE = 5 }; /* the first version that does not corrupt its replies */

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
    int64_t wheels_ns;
    struct test_drive drive;
    struct error interruption; /* why the drive was stopped; empty if it ended by itself */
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

static void interrupt_drive(struct doctor *doctor, const char *why)
{
    if (doctor->drive.running)
        error_set(&doctor->interruption, "%s", why);
    test_drive_stop(&doctor->drive);
}

/* It looks on every side, because the lidar may not point where the settings say. */
static bool is_clear(const struct doctor *doctor, double gap_m)
{
    return !points_any_within(&doctor->points, (struct point){0, 0},
                              doctor->harness.settings.robot.radius_m + gap_m);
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
    if (!is_clear(doctor, MIN_GAP_M))
        interrupt_drive(doctor, "something came close to the robot; clear the floor");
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
        doctor->wheels_ns = message->stamp_ns;
        test_drive_update(&doctor->drive, &message->wheels, message->stamp_ns, &doctor->points);
    } else if (message->topic == TOPIC_PROGRESS && message->progress.reason) {
        interrupt_drive(doctor, message->progress.reason); /* from the watchdog of base_d */
    }
}

static bool parts_finished(const struct doctor *doctor)
{
    return doctor->finished[HARNESS_LIDAR] && doctor->finished[HARNESS_BASE];
}

static bool drive_finished(const struct doctor *doctor)
{
    return !doctor->drive.running || seconds(doctor->now_ns - doctor->wheels_ns) > MAX_WHEELS_AGE_S;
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

/* A driver knows more about its device than the reason of the interruption says. */
static void report_interruption(struct doctor *doctor)
{
    run_until(doctor, EXPLAIN_S, NULL);
    const char *why = doctor->interruption.text;
    for (int part = 0; part < HARNESS_PARTS; part++)
        if (*doctor->warning[part].text)
            why = doctor->warning[part].text;
    report_check(doctor, false, "drive", "stopped early: %s", why);
}

/* A dead sector may show only in motion. lidar_d finds it with the help of odometry, so its warning
 * counts only if the motion has no fault. */
static void report_diagnosis(struct doctor *doctor)
{
    struct error finding;
    enum diagnosis diagnosis =
        diagnose_drive(&doctor->drive, &doctor->harness.settings.lidar, &finding);
    const char *warning = doctor->warning[HARNESS_LIDAR].text;
    if (diagnosis != DIAGNOSIS_FAULT && *warning)
        report_check(doctor, false, "drive", "%s", warning);
    else
        report_check(doctor, diagnosis == DIAGNOSIS_HEALTHY, "drive", "%s", finding.text);
}

static void check_drive(struct doctor *doctor)
{
    const struct robot_settings *robot = &doctor->harness.settings.robot;
    if (!is_clear(doctor, CLEARANCE_M)) {
        report_check(doctor, false, "drive", "not tried; clear the floor for %.1f m on every side",
                     robot->radius_m + CLEARANCE_M);
        return;
    }
    test_drive_start(&doctor->drive, robot, &doctor->points);
    doctor->harness.manual_command = &doctor->drive.command;
    run_until(doctor, DRIVE_TIMEOUT_S, drive_finished);
    interrupt_drive(doctor, stop_signals_seen() ? "stopped on request" : "the OpenCR is silent");
    if (*doctor->interruption.text)
        report_interruption(doctor);
    else
        report_diagnosis(doctor);
    test_drive_free(&doctor->drive);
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
