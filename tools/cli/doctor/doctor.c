#include "tools/cli/doctor/doctor.h"

#include "base_d/opencr.h"
#include "common/serial/serial.h"
#include "common/util/stop_signal.h"
#include "tools/cli/doctor/drive_check.h"

#include <errno.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define STARTUP_TIMEOUT_S 15.0 /* enough for the OpenCR to boot and calibrate its gyro */
#define LISTEN_S 2.0           /* how long scans are collected */
#define MIN_DISK_MB 500
enum { FIXED_FIRMWARE = 5 }; /* the first version that does not corrupt its replies */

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

static bool check_port(struct doctor *doctor, const char *check, const struct serial_kind *kind,
                       const char *port)
{
    struct serial serial = {kind, port};
    struct error error;
    if (!serial_open(&serial, &error))
        return doctor_report_check(doctor, false, check, "%s", error.text);
    doctor_report_check(doctor, true, check, "%s, accessible and not in use", serial.port);
    serial_close(&serial);
    return true;
}

static void check_lidar(struct doctor *doctor)
{
    const char *warning = doctor->warning[HARNESS_LIDAR].text;
    if (*warning || doctor->scans < 2 || !doctor->model)
        doctor_fail_timed_check(
            doctor, "lidar",
            *warning ? warning : "no complete revolution was received; check that it spins freely");
    else
        doctor_report_check(doctor, true, "lidar", "%s at %.1f Hz; %zu of %zu beams have a reading",
                            doctor->model->label,
                            (double)(doctor->scans - 1) /
                                seconds(doctor->last_scan_ns - doctor->first_scan_ns),
                            doctor->points.count, doctor->beams);
}

static void check_posts(struct doctor *doctor)
{
    char *advice = post_finder_advice(&doctor->posts, &doctor->harness.settings);
    if (advice)
        doctor_report_check(doctor, false, "lidar view", "%s", advice);
    free(advice);
}

static void check_board(struct doctor *doctor)
{
    const struct wheels_message *wheels = &doctor->wheels;
    if (!wheels->uptime_s) { /* the driver publishes no reading until the servos work */
        doctor_fail_timed_check(
            doctor, "OpenCR",
            doctor_warning_or(doctor, HARNESS_BASE,
                              "the robot did not stand still for the gyro's calibration"));
        return;
    }
    doctor_report_check(doctor, wheels->firmware >= FIXED_FIRMWARE, "firmware",
                        "ROS 2, version %d%s", (int)wheels->firmware,
                        wheels->firmware >= FIXED_FIRMWARE
                            ? ""
                            : ", which corrupts some replies; gradex works around this, but you "
                              "should " OPENCR_FLASH_ADVICE);
    double low_v = doctor->harness.settings.base.battery_low_v;
    if (wheels->battery_v >= low_v)
        doctor_report_check(doctor, true, "battery", "%.2f V", wheels->battery_v);
    else
        doctor_report_check(doctor, false, "battery",
                            "%.2f V, and the robot returns home below %g V; charge it",
                            wheels->battery_v, low_v);
    if (wheels->torque_off)
        doctor_fail_timed_check(
            doctor, "servos", doctor_warning_or(doctor, HARNESS_BASE, "the wheels have no power"));
}

/* Overload alone is only a warning, because the devices may have passed in spite of it. */
static void check_computer(struct doctor *doctor)
{
    if (doctor_is_overloaded(doctor))
        fprintf(doctor->out,
                "%-5s %-12s the computer is overloaded, and kept gradex waiting for %.1f s; stop "
                "other programs, and check the cooling and the power supply\n",
                doctor->passed ? "warn" : "FAIL", "computer", doctor->stalled_s);
}

static void check_disk(struct doctor *doctor, const char *folder)
{
    struct statvfs disk;
    if (access(folder, W_OK) != 0 || statvfs(folder, &disk) != 0) {
        doctor_report_check(
            doctor, false, "disk",
            "cannot write in %s: %s; use --out to choose another folder for the run", folder,
            strerror(errno));
        return;
    }
    double free_mb = (double)disk.f_bavail * (double)disk.f_frsize / 1e6;
    doctor_report_check(
        doctor, free_mb >= MIN_DISK_MB, "disk", "%.0f MB free in %s%s", free_mb, folder,
        free_mb >= MIN_DISK_MB ? "" : "; a run's log needs more, so remove old runs");
}

static void check_in_motion(struct doctor *doctor)
{
    check_drive(doctor);
    if (doctor->passed)
        check_posts(doctor); /* those without a reading show only in a turn */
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
        doctor_run_until(&doctor, STARTUP_TIMEOUT_S, parts_finished);
    if (lidar && !stop_signals_seen())
        check_lidar(&doctor);
    check_posts(&doctor);
    if (board && !stop_signals_seen())
        check_board(&doctor);
    check_disk(&doctor, folder);
    if (drive && doctor.passed && !stop_signals_seen())
        check_in_motion(&doctor);
    else if (drive)
        doctor_report_check(&doctor, false, "drive",
                            "not tried; the other checks have to pass first");
    check_computer(&doctor);
    driver_harness_close(&doctor.harness);
    free(doctor.points.at);
    return doctor.passed && !stop_signals_seen();
}
