/* The command-line options that `gradex sim`, `run` and `replay` share. */
#pragma once
#include "common/settings/given_settings.h"
#include "common/util/flags.h"
#include "tools/cli/map_flags.h"

struct launch_flags {
    struct words presets, configs, assignments, stages;
    struct map_flags map;
    struct flag table[16];
    struct given_settings given; /* by a preset, a file or --set */
    bool sets_range;             /* a preset, a file or --set gives lidar.range_m */
};

/* Sets the defaults of `launch`, and builds flags->table for flags_parse_or_exit. The table points
 * into both structs, so neither may be moved afterwards. */
void launch_flags_init(struct launch_flags *flags, struct launch *launch);
/* Call this after parsing. It applies the presets, then the files, then --set, whatever their order
 * on the command line. It also applies --stage, loads --map, checks --listen and frees the lists.
 * Exits on bad input. */
void launch_flags_apply_or_exit(struct launch_flags *flags, struct launch *launch);
