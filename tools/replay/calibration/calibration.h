/* Calibration from the data. Before a ROS bag or a CARMEN log is mapped, it is read once, and
 * several estimators look for flaws in it. Each finding changes a setting and becomes a warning. */
#pragma once
#include "common/settings/given_settings.h"
#include "tools/lib/results/warnings.h"
#include "tools/replay/sensor_source.h"

struct calibration {
    const struct sensor_source *source;
    const struct given_settings *given; /* these values are kept, and are not estimated */
    struct settings *settings;          /* those of the replay, with `given` already applied */
    struct warnings findings;           /* starts zeroed; release it with free(findings.at) */
};

/* Looks for one family of flaws, in bounded memory. */
struct estimator {
    /* Returns a new state. */
    void *(*create)(const struct calibration *calibration);
    /* Takes each `sweep` and `odom` of the log, uncorrected. It borrows the message. */
    void (*on_message)(void *state, const struct message *message);
    /* Reports the findings. The settings already hold those of the earlier estimators. */
    void (*conclude)(void *state, struct calibration *calibration);
    void (*destroy)(void *state);
};

/* Runs all estimators. It does nothing if `replay.calibrate` is off, or for gradex's own logs,
 * which must replay as they were recorded. Returns false if the log cannot be read. */
bool calibration_run(struct calibration *calibration, struct error *error);

/* Whether the user has left the setting with this key to the estimators. */
bool calibration_may_set(const struct calibration *calibration, const char *key);
/* Applies a finding: sets `key` to `value`, and adds the warning `code`. The format describes the
 * flaw; the setting and the way to override it are appended. If the user gave that setting, it does
 * nothing. */
void calibration_report(struct calibration *calibration, const char *code, const char *key,
                        const char *value, const char *format, ...) PRINTF_LIKE(5);
