/* The options with which a run goes on from an earlier map: --map, --continue and --pose. */
#pragma once
#include "common/settings/given_settings.h"
#include "tools/launcher/launch.h"

/* The values as the user typed them. */
struct map_flags {
    const char *map, *pose;
    bool last;
};

/* Loads the map into `launch`, with the settings that come along. The `given` ones keep their
 * values. Exits on bad input, which includes an --out that would change the map's files. */
void map_flags_apply_or_exit(const struct map_flags *flags, const struct given_settings *given,
                             struct launch *launch);
