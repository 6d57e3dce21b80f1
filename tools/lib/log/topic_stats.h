/* Measures each topic's message rate, mean size, longest gap and losses, for `gradex echo`. */
#pragma once
#include "common/bus/bus.h"

#include <stdio.h>

struct topic_stats_entry {
    char topic[TOPIC_NAME_SIZE];
    int64_t count, bytes, malformed;
    int64_t first_ns, last_ns, longest_gap_ns;
    int64_t last_seq, missed; /* `missed` counts the gaps in the sequence numbers */
};

/* Starts zeroed. The owner frees `at`. */
struct topic_stats LIST_OF(struct topic_stats_entry);

/* Counts one frame. `message` is NULL if it did not decode. `time_ns` must not decrease. */
void topic_stats_add(struct topic_stats *topic_stats, const struct frame *frame,
                     const struct message *message, int64_t time_ns);
/* Prints a table, or one line of JSON for each topic. */
void topic_stats_print(const struct topic_stats *topic_stats, bool as_table, FILE *out);
