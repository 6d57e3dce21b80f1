/* How often each topic occurs in a log, to tell a person what the log holds. */
#pragma once
#include "common/util/list.h"

#include <stdint.h>

struct contents_entry {
    char *name, *type;
    int64_t count;
};

/* Zeroed, it is empty; release it with contents_free. */
struct contents {
    struct LIST_OF(struct contents_entry) entries;
    int64_t total;
};

/* Only the first few dozen names are kept. `type` may be empty. */
void contents_add(struct contents *contents, const char *name, const char *type);
/* Such as "/imu (12 sensor_msgs/Imu), ODOM (3)", or "nothing". The caller frees it. */
char *contents_text(const struct contents *contents);
void contents_free(struct contents *contents);
