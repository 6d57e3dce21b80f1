#include "tools/bench/calibrated_log.h"

#include "tools/replay/calibration/calibration.h"

bool calibrated_log_open(struct sensor_source *source, const char *path,
                         const struct topic_selection *choice, const struct words *assignments,
                         struct settings *settings, struct error *error)
{
    struct given_settings given;
    settings_init(settings);
    given_settings_init(&given);
    bool ok = sensor_source_open(source, path, choice, settings, error);
    for (size_t i = 0; ok && i < assignments->count; i++)
        ok = settings_assign(&given.values, assignments->at[i], error);
    given_settings_apply(&given, settings);
    struct calibration calibration = {source, &given, settings};
    if (!ok || !calibration_run(&calibration, error))
        return false;
    warnings_print(&calibration.findings);
    free(calibration.findings.at);
    sensor_source_correct_times(source, &settings->replay);
    return true;
}
