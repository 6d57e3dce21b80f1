/* The output folder of a run (--out): creates and locks it, and writes the result files. */
#pragma once
#include "tools/lib/results/run_state.h"

/* The disk space for the map and the report. A run does not start with less, and its log stops
 * when only this much is left. */
enum { DISK_RESERVE_BYTES = 16 << 20 };

struct out_folder {
    char *path;
    int lock; /* the folder's file descriptor, locked with flock */
};

/* Returns the free space on the disk of an open file, or infinity if the disk does not say. */
double disk_free_bytes(int file);
/* Creates a folder and its parents. Returns false and sets errno unless it is then writable. */
bool make_writable_folder(const char *path);

/* Creates and locks the folder. If `path` is NULL, it is named after the date and time. A folder
 * that contains an earlier run is refused unless `force` is set, which deletes only that run's
 * files. A full disk is refused too. On success, release it with out_folder_close. */
bool out_folder_open(struct out_folder *folder, const char *path, bool force, struct error *error);
/* Whether both paths exist, and lead to the same file or folder. */
bool is_same_file(const char *path_a, const char *path_b);
/* Returns false if results in the folder `path` would overwrite `input`. `path` may be NULL. */
bool out_folder_preserves_input(const char *path, const char *input, struct error *error);
/* Unlocks the folder and frees its path. The files stay. */
void out_folder_close(struct out_folder *folder);

/* Writes the file `name` by calling write(subject, out). It writes a temporary file and renames it,
 * so a power cut leaves either the old file or the new one. */
bool out_folder_write(const struct out_folder *folder, const char *name,
                      void (*write)(const void *subject, FILE *out), const void *subject,
                      struct error *error);
/* Replaces map.pgm and map.yaml together (map_pair.h). */
bool out_folder_save_map(const struct out_folder *folder, const struct map *map,
                         struct error *error);
/* Writes the content of map.png: the map, the trajectory, the zones and what was not reached. */
void run_state_write_png(const struct run_state *run_state, FILE *out);
/* Writes the map and the trajectories. Tries every file, even after a failure. */
bool out_folder_save_data(const struct out_folder *folder, const struct run_state *run_state,
                          struct error *error);
/* Writes summary.json, and syncs the folder. */
bool out_folder_save_summary(const struct out_folder *folder, const struct run_state *run_state,
                             struct error *error);
/* Does both of the above. */
bool out_folder_save(const struct out_folder *folder, const struct run_state *run_state,
                     struct error *error);

/* A link from the bus folder to the output folder, where a late viewer reads what it missed. */
#define RESULTS_LINK "results"
