#include "tools/cli/doctor/examination.h"

#include "common/util/stop_signal.h"

#include <stdarg.h>

/* A cycle waits for at most 0.1 s, so a longer one has waited for the processor. If such stalls add
 * up to MAX_STALLED_S, they alone can make a healthy device look slow or silent. */
#define STALL_S 0.12
#define MAX_STALLED_S 0.4

bool doctor_report_check(struct doctor *doctor, bool ok, const char *check, const char *format, ...)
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

bool doctor_is_overloaded(const struct doctor *doctor)
{
    return doctor->stalled_s >= MAX_STALLED_S;
}

void doctor_fail_timed_check(struct doctor *doctor, const char *check, const char *advice)
{
    doctor_report_check(doctor, false, check, "%s",
                        doctor_is_overloaded(doctor)
                            ? "cannot be judged while the computer is overloaded"
                            : advice);
}

const char *doctor_warning_or(const struct doctor *doctor, enum harness_part part,
                              const char *otherwise)
{
    return *doctor->warning[part].text ? doctor->warning[part].text : otherwise;
}

static void run_cycle(struct doctor *doctor)
{
    int64_t last_ns = doctor->now_ns;
    doctor->now_ns = doctor->poll(&doctor->harness);
    double cycle_s = seconds(doctor->now_ns - last_ns);
    if (last_ns && cycle_s > STALL_S)
        doctor->stalled_s += cycle_s;
}

void doctor_run_until(struct doctor *doctor, double max_s, bool (*done)(const struct doctor *))
{
    run_cycle(doctor);
    int64_t deadline_ns = doctor->now_ns + nanoseconds(max_s);
    while (!(done && done(doctor)) && doctor->now_ns < deadline_ns && !stop_signals_seen())
        run_cycle(doctor);
}
