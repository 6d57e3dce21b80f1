#include "tools/cli/doctor/doctor.h"

#include "base_d/opencr.h"
#include "common/serial/serial.h"
#include "common/util/stop_signal.h"
#include "lidar_d/lds.h"
#include "tools/cli/doctor/diagnosis.h"
#include "tools/cli/doctor/lidar_coverage.h"
#include "tools/cli/doctor/posts.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define STARTUP_TIMEOUT_S 15.0 /* enough for the OpenCR to boot and calibrate its gyro */
#define LISTEN_S 2.0           /* how long scans are collected */
#define CLEARANCE_M 0.35       /* free space that the test drive needs around the robot */
#define MIN_GAP_M 0.05         /* the drive stops if something comes this near to the robot */
#define DRIVE_TIMEOUT_S 120.0  /* enough at the lowest speeds that the settings allow */
#define EXPLAIN_S 3.0 /* after an interruption, the time for a driver to report the cause */
/* A cycle waits for at most 0.1 s, so a longer one has waited for the processor. If such stalls add
 * up to MAX_STALLED_S, they alone can make a healthy device look slow or silent. */
#define STALL_S 0.12
#define MAX_STALLED_S 0.4
#define CONFIRM_RAD (3 * PI) /* the turn that confirms a dead sector */
#define CONFIRM_RAD_S 0.8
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
    struct post_finder posts;
    struct lidar_coverage coverage;
    struct test_drive drive;
    double stalled_s; /* the time spent waiting for the processor */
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

static bool is_overloaded(const struct doctor *doctor)
{
    return doctor->stalled_s >= MAX_STALLED_S;
}

/* Fails a check that depends on timing. Under overload its advice may be wrong, and is left out. */
static void fail_timed_check(struct doctor *doctor, const char *check, const char *advice)
{
    report_check(doctor, false, check, "%s",
                 is_overloaded(doctor) ? "cannot be judged while the computer is overloaded"
                                       : advice);
}

/* The last warning of a part, or `otherwise` if there is none. */
static const char *warning_or(const struct doctor *doctor, enum harness_part part,
                              const char *otherwise)
{
    return *doctor->warning[part].text ? doctor->warning[part].text : otherwise;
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
    post_finder_add_scan(&doctor->posts, scan, doctor->wheels.yaw, &doctor->harness.settings);
    doctor->beams = scan->ranges_m.count;
    doctor->points.count = 0;
    for (size_t i = 0; i < scan->ranges_m.count; i++)
        if (scan->ranges_m.at[i] > 0)
            LIST_ADD(&doctor->points, point_towards((struct point){0, 0}, scan->bearings_rad.at[i],
                                                    scan->ranges_m.at[i]));
    lidar_coverage_add(&doctor->coverage, &doctor->points);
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
    }
}

static bool parts_finished(const struct doctor *doctor)
{
    return doctor->finished[HARNESS_LIDAR] && doctor->finished[HARNESS_BASE];
}

struct danger {
    const char *text;       /* NULL if there is none */
    enum harness_part part; /* whose driver may know more; HARNESS_PARTS for neither */
};

/* The test drive bypasses the guards of base_d, which trust the sensors that it has to test. */
static struct danger find_danger(const struct doctor *doctor)
{
    double stale_s = doctor->harness.settings.base.stale_s;
    if (doctor->wheels.button_2 || stop_signals_seen())
        return (struct danger){"stopped on request", HARNESS_PARTS};
    if (!is_clear(doctor, MIN_GAP_M))
        return (struct danger){"something came close to the robot; clear the floor", HARNESS_PARTS};
    if (doctor->wheels.torque_off)
        return (struct danger){"the wheels have no power", HARNESS_BASE};
    if (seconds(doctor->now_ns - doctor->wheels_ns) > stale_s)
        return (struct danger){"the OpenCR was silent; check its USB cable", HARNESS_BASE};
    if (seconds(doctor->now_ns - doctor->last_scan_ns) > stale_s)
        return (struct danger){"the lidar was silent; check its cable", HARNESS_LIDAR};
    return (struct danger){NULL, HARNESS_PARTS};
}

static bool drive_finished(const struct doctor *doctor)
{
    return !doctor->drive.running || find_danger(doctor).text;
}

static void run_cycle(struct doctor *doctor)
{
    int64_t last_ns = doctor->now_ns;
    doctor->now_ns = doctor->poll(&doctor->harness);
    double cycle_s = seconds(doctor->now_ns - last_ns);
    if (last_ns && cycle_s > STALL_S)
        doctor->stalled_s += cycle_s;
}

/* Runs the harness until `done`, which may be NULL, returns true or `max_s` seconds have passed. */
static void run_until(struct doctor *doctor, double max_s, bool (*done)(const struct doctor *))
{
    run_cycle(doctor);
    int64_t deadline_ns = doctor->now_ns + nanoseconds(max_s);
    while (!(done && done(doctor)) && doctor->now_ns < deadline_ns && !stop_signals_seen())
        run_cycle(doctor);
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
        fail_timed_check(
            doctor, "lidar",
            *warning ? warning : "no complete revolution was received; check that it spins freely");
    else
        report_check(doctor, true, "lidar", "%s at %.1f Hz; %zu of %zu beams have a reading",
                     doctor->model->label,
                     (double)(doctor->scans - 1) /
                         seconds(doctor->last_scan_ns - doctor->first_scan_ns),
                     doctor->points.count, doctor->beams);
}

static void check_posts(struct doctor *doctor)
{
    char *advice = post_finder_advice(&doctor->posts, &doctor->harness.settings);
    if (advice)
        report_check(doctor, false, "lidar view", "%s", advice);
    free(advice);
}

static void check_board(struct doctor *doctor)
{
    const struct wheels_message *wheels = &doctor->wheels;
    if (!wheels->uptime_s) { /* the driver publishes no reading until the servos work */
        fail_timed_check(doctor, "OpenCR",
                         warning_or(doctor, HARNESS_BASE,
                                    "the robot did not stand still for the gyro's calibration"));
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
    if (wheels->torque_off)
        fail_timed_check(doctor, "servos",
                         warning_or(doctor, HARNESS_BASE, "the wheels have no power"));
}

/* Overload alone is only a warning, because the devices may have passed in spite of it. */
static void check_computer(struct doctor *doctor)
{
    if (is_overloaded(doctor))
        fprintf(doctor->out,
                "%-5s %-12s the computer is overloaded, and kept gradex waiting for %.1f s; stop "
                "other programs, and check the cooling and the power supply\n",
                doctor->passed ? "warn" : "FAIL", "computer", doctor->stalled_s);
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

static void report_danger(struct doctor *doctor, struct danger danger)
{
    struct error text;
    run_until(doctor, EXPLAIN_S, NULL);
    if (danger.part == HARNESS_PARTS) {
        report_check(doctor, false, "drive", "ended early: %s", danger.text);
        return;
    }
    error_set(&text, "ended early: %s", warning_or(doctor, danger.part, danger.text));
    fail_timed_check(doctor, "drive", text.text);
}

static bool turn_finished(const struct doctor *doctor)
{
    return doctor->coverage.count == COVERAGE_SECTORS || find_danger(doctor).text;
}

/* People who walk out of view can make a sector look dead. So the robot turns on the spot, and the
 * warning is dropped if every sector gives a reading. */
static void confirm_dead_sector(struct doctor *doctor)
{
    if (!strstr(doctor->warning[HARNESS_LIDAR].text, "dead sector"))
        return;
    doctor->coverage = (struct lidar_coverage){0};
    run_until(doctor, EXPLAIN_S, NULL); /* for fresh readings after the diagnosis */
    if (!turn_finished(doctor)) {
        doctor->drive.command.turn_rps = min_d(CONFIRM_RAD_S, doctor->drive.robot->turn_rate_rps);
        run_until(doctor, CONFIRM_RAD / doctor->drive.command.turn_rps, turn_finished);
        test_drive_stop(&doctor->drive);
    }
    if (find_danger(doctor).text)
        error_set(&doctor->warning[HARNESS_LIDAR], "ended early: %s", find_danger(doctor).text);
    else if (doctor->coverage.count == COVERAGE_SECTORS)
        *doctor->warning[HARNESS_LIDAR].text = '\0';
}

/* A dead sector may show only in motion. lidar_d finds it with the help of odometry, so its warning
 * counts only if the motion has no fault. */
static void report_diagnosis(struct doctor *doctor)
{
    struct error finding;
    enum diagnosis diagnosis =
        diagnose_drive(&doctor->drive, &doctor->harness.settings.lidar, &finding);
    doctor->now_ns = 0; /* the time spent on the diagnosis is not a stall */
    if (diagnosis == DIAGNOSIS_HEALTHY)
        confirm_dead_sector(doctor);
    if (diagnosis == DIAGNOSIS_FAULT)
        fail_timed_check(doctor, "drive", finding.text);
    else if (diagnosis == DIAGNOSIS_UNKNOWN || *doctor->warning[HARNESS_LIDAR].text)
        fail_timed_check(doctor, "drive", warning_or(doctor, HARNESS_LIDAR, finding.text));
    else
        report_check(doctor, true, "drive", "%s", finding.text);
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
    bool complete = !doctor->drive.running;
    struct danger danger = find_danger(doctor);
    test_drive_stop(&doctor->drive);
    if (danger.text)
        report_danger(doctor, danger);
    else if (!complete)
        report_check(doctor, false, "drive", "ended early: it took too long");
    else
        report_diagnosis(doctor);
    if (doctor->passed)
        check_posts(doctor); /* those without a reading show only in a turn */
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
    check_posts(&doctor);
    if (board && !stop_signals_seen())
        check_board(&doctor);
    check_disk(&doctor, folder);
    if (drive && doctor.passed && !stop_signals_seen())
        check_drive(&doctor);
    else if (drive)
        report_check(&doctor, false, "drive", "not tried; the other checks have to pass first");
    check_computer(&doctor);
    driver_harness_close(&doctor.harness);
    free(doctor.points.at);
    return doctor.passed && !stop_signals_seen();
}
