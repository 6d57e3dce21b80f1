#include "tools/replay/calibration/calibration.h"

#include "tools/replay/calibration/motion_estimator.h"
#include "tools/replay/calibration/no_return_marker.h"
#include "tools/replay/calibration/self_returns.h"

#include <stdarg.h>

/* In the order in which they conclude. Those that remove false returns come first, because the
 * others match scans. */
static const struct estimator *const ESTIMATORS[] = {
    &NO_RETURN_MARKER_ESTIMATOR,
    &SELF_RETURNS_ESTIMATOR,
    &MOTION_ESTIMATOR,
    NULL,
};

static bool on_message(void *receiver, const struct message *message)
{
    void **states = receiver;
    for (size_t i = 0; ESTIMATORS[i]; i++)
        ESTIMATORS[i]->on_message(states[i], message);
    return true;
}

bool calibration_run(struct calibration *calibration, struct error *error)
{
    if (!calibration->settings->replay.calibrate || calibration->source->kind == SOURCE_GRADEX)
        return true;
    void *states[COUNT_OF(ESTIMATORS)] = {0};
    for (size_t i = 0; ESTIMATORS[i]; i++)
        states[i] = ESTIMATORS[i]->create(calibration);
    bool ok =
        sensor_source_play(calibration->source, &(struct listener){on_message, states}, error);
    for (size_t i = 0; ESTIMATORS[i]; i++) {
        if (ok)
            ESTIMATORS[i]->conclude(states[i], calibration);
        ESTIMATORS[i]->destroy(states[i]);
    }
    return ok;
}

bool calibration_may_set(const struct calibration *calibration, const char *key)
{
    return !given_settings_has(calibration->given, key);
}

void calibration_report(struct calibration *calibration, const char *code, const char *key,
                        const char *value, const char *format, ...)
{
    if (!calibration_may_set(calibration, key))
        return;
    char flaw[WARNING_TEXT_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(flaw, sizeof flaw, format, args);
    va_end(args);
    struct error error;
    if (settings_set(calibration->settings, key, value, &error))
        warnings_set(&calibration->findings, code,
                     "%s; corrected with %s=%s, which --set overrides", flaw, key, value);
    else
        warnings_set(&calibration->findings, code, "%s; not corrected, because of %s", flaw,
                     error.text);
}
