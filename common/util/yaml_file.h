/* The one place that reads YAML: UTF-8 or UTF-16, with or without a byte-order mark. Comments may
 * be in any code page. */
#pragma once
#include "common/util/error.h"

#define YAML_MAX_BYTES (1 << 20)

/* One value. Nested keys are joined with dots ("lidar.range_m"); the mappings in a list are
 * numbered ("obstacles.0.x"); any other list is given as text, "[1, [2, 3]]". */
struct yaml_entry {
    char *key, *value;
    size_t line;
};

struct yaml_file {
    struct yaml_entry *at;
    size_t count, capacity;
};

/* Release with yaml_file_free, whether it succeeded or not. A key given twice is an error. */
bool yaml_file_read(struct yaml_file *file, const char *path, struct error *error);
void yaml_file_free(struct yaml_file *file);
/* NULL if there is no such key. */
const struct yaml_entry *yaml_file_find(const struct yaml_file *file, const char *key);
