/* The map that a run goes on from (--map): an earlier run's folder, or any map_server map. */
#pragma once
#include "tools/lib/results/run_state.h"

/* Zeroed, there is none. Release with loaded_map_free. */
struct loaded_map {
    struct state_store records; /* as mapper_d gets them */
    bool has_hint;
    struct pose hint;         /* where the robot starts, roughly */
    struct warnings warnings; /* what could not be loaded */
};

/* Whether there is a map. */
static inline bool loaded_map_exists(const struct loaded_map *loaded)
{
    return loaded->records.records.count > 0;
}

/* Reads a folder or a YAML file, and changes neither. A folder whose map.state is missing or
 * damaged is recovered from its log. A folder also puts its zones and its mapper.resolution_m into
 * `settings`, unless `keep_resolution` is set. */
bool loaded_map_read(struct loaded_map *loaded, const char *path, bool keep_resolution,
                     struct settings *settings, struct error *error);
/* Takes the map that a run has made. There is none if it has mapped nothing. */
void loaded_map_from_run(struct loaded_map *loaded, const struct run_state *run_state);
/* Takes the map and the hint with which a recorded run began. There may be none. */
void loaded_map_from_log_start(struct loaded_map *loaded, const char *log_path);
/* Publishes the `state` messages for mapper_d's `restore`, and then any `hint`. */
void loaded_map_send(const struct loaded_map *loaded, const struct publisher *out);
/* Frees what the struct holds, and leaves it zeroed. */
void loaded_map_free(struct loaded_map *loaded);
