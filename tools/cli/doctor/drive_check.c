#include "tools/cli/doctor/drive_check.h"

#include "common/util/stop_signal.h"
#include "tools/cli/doctor/diagnosis.h"

#define CLEARANCE_M 0.35      /* free space that the test drive needs around the robot */
#define MIN_GAP_M 0.05        /* the drive stops if something comes this near to the robot */
#define DRIVE_TIMEOUT_S 120.0 /* enough at the lowest speeds that the settings allow */
#define EXPLAIN_S 3.0         /* after an interruption, the time for a driver to report the cause */
#define CONFIRM_RAD (3 * PI)  /* the turn that confirms a dead sector */
#define CONFIRM_RAD_S 0.8

/* It looks on every side, because the lidar may not point where the settings say. */
static bool is_clear(const struct doctor *doctor, double gap_m)
{
    return !points_any_within(&doctor->points, (struct point){0, 0},
                              doctor->harness.settings.robot.radius_m + gap_m);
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

static void report_danger(struct doctor *doctor, struct danger danger)
{
    struct error text;
    doctor_run_until(doctor, EXPLAIN_S, NULL);
    if (danger.part == HARNESS_PARTS) {
        doctor_report_check(doctor, false, "drive", "ended early: %s", danger.text);
        return;
    }
    error_set(&text, "ended early: %s", doctor_warning_or(doctor, danger.part, danger.text));
    doctor_fail_timed_check(doctor, "drive", text.text);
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
    doctor_run_until(doctor, EXPLAIN_S, NULL); /* for fresh readings after the diagnosis */
    if (!turn_finished(doctor)) {
        doctor->drive.command.turn_rps = min_d(CONFIRM_RAD_S, doctor->drive.robot->turn_rate_rps);
        doctor_run_until(doctor, CONFIRM_RAD / doctor->drive.command.turn_rps, turn_finished);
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
        doctor_fail_timed_check(doctor, "drive", finding.text);
    else if (diagnosis == DIAGNOSIS_UNKNOWN || *doctor->warning[HARNESS_LIDAR].text)
        doctor_fail_timed_check(doctor, "drive",
                                doctor_warning_or(doctor, HARNESS_LIDAR, finding.text));
    else
        doctor_report_check(doctor, true, "drive", "%s", finding.text);
}

void check_drive(struct doctor *doctor)
{
    const struct robot_settings *robot = &doctor->harness.settings.robot;
    if (!is_clear(doctor, CLEARANCE_M)) {
        doctor_report_check(doctor, false, "drive",
                            "not tried; clear the floor for %.1f m on every side",
                            robot->radius_m + CLEARANCE_M);
        return;
    }
    test_drive_start(&doctor->drive, robot, &doctor->points);
    doctor->harness.manual_command = &doctor->drive.command;
    doctor_run_until(doctor, DRIVE_TIMEOUT_S, drive_finished);
    bool complete = !doctor->drive.running;
    struct danger danger = find_danger(doctor);
    test_drive_stop(&doctor->drive);
    if (danger.text)
        report_danger(doctor, danger);
    else if (!complete)
        doctor_report_check(doctor, false, "drive", "ended early: it took too long");
    else
        report_diagnosis(doctor);
    test_drive_free(&doctor->drive);
}
