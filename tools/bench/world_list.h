/* The worlds that a benchmark runs in. */
#pragma once
#include "common/settings/settings.h"
#include "tools/bench/run_record.h"
#include "tools/sim/world.h"

struct arena {
    char name[NAME_SIZE];
    /* A map_server YAML file; "flat"; "room:WxH" for an empty room of that size in metres; or
     * "blocks:N" for the Nth world of 32 x 32 cells of 0.3 m. */
    char world[1024];
    char start[96]; /* "X,Y,YAW", or empty for a clear spot */
    double area_m2; /* as listed; 0 if it was not */
};
struct arenas LIST_OF(struct arena);

/* Replaces what would not do in a CSV file or the name of a folder. */
void arena_set_name(struct arena *arena, const char *text);
/* Appends one world, or all of a list whose name ends in .tsv. With tabs between, that has the
 * header "name yaml x y yaw", and then on each line those five and the area. */
bool arenas_add(struct arenas *arenas, const char *source, struct error *error);
/* Also makes the start the mapper's origin. Release with world_free, whether it succeeded or not.
 */
bool arena_load(const struct arena *arena, struct world *world, struct settings *settings,
                struct error *error);
