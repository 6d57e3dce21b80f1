/* Each topic's rate, size and gaps. */
#pragma once
#include "common/bus/bus.h"

#include <stdio.h>

struct topic_traffic {
    char topic[TOPIC_NAME_SIZE];
    int64_t count, bytes, malformed;
    int64_t first_ns, last_ns, longest_gap_ns;
    int64_t last_seq, missed;
};

/* Zeroed, it is empty; release it with free(traffic.at). */
struct traffic LIST_OF(struct topic_traffic);

/* `message` is NULL if the frame did not decode. `time_ns` must not fall. */
void traffic_add(struct traffic *traffic, const struct frame *frame, const struct message *message,
                 int64_t time_ns);
/* A JSON line for each topic, or a table for a person. */
void traffic_print(const struct traffic *traffic, bool as_table, FILE *out);
