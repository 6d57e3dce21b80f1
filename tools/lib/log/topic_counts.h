/* Counts the messages on each topic of a log, so that an error can say what the log contains. */
#pragma once
#include "common/util/list.h"

#include <stdint.h>

struct topic_count {
    char *name, *type;
    int64_t count;
};

/* Starts zeroed. Release with topic_counts_free. */
struct topic_counts {
    struct LIST_OF(struct topic_count) entries;
    int64_t total;
};

/* Counts one message and copies the strings. Only the first 40 names are listed, but all count
 * towards `total`. `type` may be empty. */
void topic_counts_add(struct topic_counts *topic_counts, const char *name, const char *type);
/* Returns text such as "/imu (12 sensor_msgs/Imu), ODOM (3)", or "nothing". The caller frees it. */
char *topic_counts_text(const struct topic_counts *topic_counts);
/* Frees the entries, but not the struct itself. */
void topic_counts_free(struct topic_counts *topic_counts);
