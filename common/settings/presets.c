/* The presets: named groups of settings, selected with --preset. */
#include "common/settings/settings.h"

#include <string.h>

const struct preset PRESETS[] = {
    {"default", {NULL}},
    /* The log-odds limits are those of the probabilities 0.3 and 0.9. */
    {"paper",
     {"lidar.fov_deg=90", "lidar.range_m=3", "planner.strategy=paper", "optimizer.objective=paper",
      "planner.shortcut=false", "optimizer.occlusion=false",
      "mapper.log_odds_min=-0.8472978603872036", "mapper.log_odds_max=2.1972245773362196"}},
    {"waffle_pi",
     {"robot.radius_m=0.238", "robot.wheel_separation_m=0.287", "robot.wheel_speed_mps=0.26",
      "robot.turn_rate_rps=1.8", "lidar.x_m=-0.064"}},
    {0},
};

bool settings_apply_preset(struct settings *settings, const char *name, struct error *error)
{
    for (const struct preset *preset = PRESETS; preset->name; preset++) {
        if (strcmp(name, preset->name) != 0)
            continue;
        for (const char *const *assignment = preset->assignments; *assignment; assignment++)
            if (!settings_assign(settings, *assignment, error))
                return false;
        return true;
    }
    error_set(error, "there is no preset '%s'; use one of:", name);
    for (const struct preset *preset = PRESETS; preset->name; preset++)
        error_set(error, "%s %s", error->text, preset->name);
    return false;
}
