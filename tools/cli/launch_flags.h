/* The options that `sim`, `run` and `replay` share. */
#pragma once
#include "common/util/flags.h"
#include "tools/launcher/launch.h"

struct launch_flags {
    struct words presets, configs, assignments, stages;
    struct flag table[12];
};

/* Gives the launch its defaults, and points the table at both structs. */
void launch_flags_init(struct launch_flags *flags, struct launch *launch);
/* After parsing. Presets, then files, then --set go over the launch's settings, whatever their
 * order on the line. Releases the lists. */
void launch_flags_apply_or_exit(struct launch_flags *flags, struct launch *launch);
