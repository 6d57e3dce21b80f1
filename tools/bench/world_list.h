/* The worlds in which a benchmark runs: map files, lists of map files, and generated worlds. */
#pragma once
#include "common/settings/settings.h"
#include "tools/bench/run_record.h"
#include "tools/sim/world.h"

struct world_entry {
    char name[NAME_SIZE];
    /* A map_server YAML file; "flat" for the demo world; "room:WxH" for an empty room of that size
     * in metres; "blocks:N" for the Nth world of 32 x 32 cells of 0.3 m; or a generated home or
     * office. */
    char source[1024];
    char start[96]; /* "X,Y,YAW", or empty to choose a free position */
    double area_m2; /* from the list; 0 if it is not given */
};
struct world_list LIST_OF(struct world_entry);

/* Sets the name from the end of `text`. Characters that are unsafe in a CSV field or a folder name
 * become underscores; letters of any script are kept. */
void world_list_set_name(struct world_entry *entry, const char *text);
/* Appends one world, or every world of a list (see starts_file.h) if `source` ends in .tsv, .csv,
 * .txt or .tab. The caller frees list->at. */
bool world_list_add(struct world_list *list, const char *source, struct error *error);
/* Loads or generates the world, and makes the start pose the mapper's origin in `settings`. Release
 * the world with world_free, also after a failure. */
bool world_list_load(const struct world_entry *entry, struct world *world,
                     struct settings *settings, struct error *error);
