/* What the doctor's checks share: the findings so far, the loop that runs the drivers, and the way
 * that a result is printed. */
#pragma once
#include "lidar_d/lds.h"
#include "tools/cli/doctor/doctor.h"
#include "tools/cli/doctor/lidar_coverage.h"
#include "tools/cli/doctor/posts.h"
#include "tools/cli/doctor/test_drive.h"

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

/* Prints the result of one check, and returns `ok`. */
PRINTF_LIKE(4)
bool doctor_report_check(struct doctor *doctor, bool ok, const char *check, const char *format,
                         ...);
/* Fails a check that depends on timing. Under overload its advice may be wrong, and is left out. */
void doctor_fail_timed_check(struct doctor *doctor, const char *check, const char *advice);
/* Whether the doctor has waited so long for the processor that a healthy device may look slow. */
bool doctor_is_overloaded(const struct doctor *doctor);
/* The last warning of a part, or `otherwise` if there is none. */
const char *doctor_warning_or(const struct doctor *doctor, enum harness_part part,
                              const char *otherwise);
/* Runs the harness until `done`, which may be NULL, returns true or `max_s` seconds have passed. */
void doctor_run_until(struct doctor *doctor, double max_s, bool (*done)(const struct doctor *));
