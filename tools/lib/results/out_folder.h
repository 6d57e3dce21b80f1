/* The folder that a run leaves its files in. */
#pragma once
#include "tools/lib/results/run_state.h"

struct out_folder {
    char *path;
    int lock;
};

/* Makes the folder, with a name from the date if `path` is NULL, and locks it. One that holds an
 * earlier run is refused unless `force`, which deletes that run's files and no others. */
bool out_folder_claim(struct out_folder *folder, const char *path, bool force, struct error *error);
/* Whether a claim of `path`, which may be NULL, would leave the file `input` alone. */
bool out_folder_spares(const char *path, const char *input, struct error *error);
void out_folder_release(struct out_folder *folder);

/* Writes beside the file and renames, so that a power cut leaves the old one or the new. */
bool out_folder_write(const struct out_folder *folder, const char *name,
                      void (*write)(const void *subject, FILE *out), const void *subject,
                      struct error *error);
/* map.pgm and map.yaml. */
bool out_folder_save_map(const struct out_folder *folder, const struct map *map,
                         struct error *error);
/* The content of map.png. */
void run_state_write_png(const struct run_state *run_state, FILE *out);
/* The map, the tracks and the summary. Tries them all, even after one has failed. */
bool out_folder_save(const struct out_folder *folder, const struct run_state *run_state,
                     struct error *error);

/* In the bus's folder, a link to the run's own: there a late viewer reads what it missed. */
#define RESULTS_LINK "results"
