/* Reads a YAML file into a flat list of keys and values. All YAML input goes through this module. A
 * file may be UTF-8 or UTF-16, with or without a byte-order mark, and its comments may be in any
 * 8-bit encoding. */
#pragma once
#include "common/util/error.h"

#define YAML_MAX_BYTES (1 << 20)

/* One value. Nested keys are joined with dots ("lidar.range_m"). The mappings in a list are
 * numbered ("obstacles.0.x"). Any other list becomes one text, such as "[1, [2, 3]]". */
struct yaml_entry {
    char *key, *value;
    size_t line; /* counted from 1 */
};

struct yaml_file {
    struct yaml_entry *at;
    size_t count, capacity;
};

/* Reads the file at `path`. A duplicate key is an error. Release the result with yaml_file_free,
 * even after a failure. */
bool yaml_file_read(struct yaml_file *file, const char *path, struct error *error);
/* Frees all entries and leaves the list empty. */
void yaml_file_free(struct yaml_file *file);
/* Returns the entry with this key, which belongs to `file`, or NULL if there is none. */
const struct yaml_entry *yaml_file_find(const struct yaml_file *file, const char *key);
