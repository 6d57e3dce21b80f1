#include "tools/lib/log/topic_stats.h"

#include "tools/lib/results/json.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_TOPICS = 1000 };

/* These topics have several publishers or addressees, so a gap in `seq` does not mean a loss. */
#define SHARED_TOPICS                                                                              \
    (TOPIC_BIT(TICK) | TOPIC_BIT(DONE) | TOPIC_BIT(EVENT) | TOPIC_BIT(RESEND) | TOPIC_BIT(CONTROL))

static void count_missed(struct topic_stats_entry *topic, const struct message *message)
{
    bool is_shared = (SHARED_TOPICS >> message->topic) & 1;
    if (!is_shared && topic->last_seq > 0 && message->seq > topic->last_seq)
        topic->missed += message->seq - topic->last_seq - 1;
    topic->last_seq = message->seq;
}

void topic_stats_add(struct topic_stats *topic_stats, const struct frame *frame,
                     const struct message *message, int64_t time_ns)
{
    size_t index = 0;
    while (index < topic_stats->count && strcmp(topic_stats->at[index].topic, frame->topic) != 0)
        index++;
    if (index == MAX_TOPICS)
        return;
    if (index == topic_stats->count) {
        LIST_ADD(topic_stats, (struct topic_stats_entry){.first_ns = time_ns, .last_ns = time_ns});
        snprintf(topic_stats->at[index].topic, TOPIC_NAME_SIZE, "%s", frame->topic);
    }
    struct topic_stats_entry *topic = &topic_stats->at[index];
    topic->count++;
    topic->bytes += (int64_t)frame->size;
    if (time_ns - topic->last_ns > topic->longest_gap_ns)
        topic->longest_gap_ns = time_ns - topic->last_ns;
    topic->last_ns = time_ns;
    if (message)
        count_missed(topic, message);
    else
        topic->malformed += topic_from_name(frame->topic) != TOPIC_COUNT;
}

void topic_stats_print(const struct topic_stats *topic_stats, bool as_table, FILE *out)
{
    if (as_table)
        fprintf(out, "\n%-18s %8s %8s %10s %13s %7s %9s\n", "topic", "count", "rate_hz",
                "mean_bytes", "longest_gap_s", "missed", "malformed");
    for (size_t i = 0; i < topic_stats->count; i++) {
        const struct topic_stats_entry *topic = &topic_stats->at[i];
        double span_s = seconds(topic->last_ns - topic->first_ns);
        double rate_hz = span_s > 0 ? (double)(topic->count - 1) / span_s : 0;
        if (as_table) {
            fprintf(out, "%-18s", topic->topic);
        } else {
            fputs("{\"topic\":", out);
            json_write_text(topic->topic, out);
        }
        fprintf(out,
                as_table ? " %8" PRId64 " %8.2f %10" PRId64 " %13.3f %7" PRId64 " %9" PRId64 "\n"
                         : ",\"count\":%" PRId64 ",\"rate_hz\":%.2f,\"mean_bytes\":%" PRId64
                           ",\"longest_gap_s\":%.3f,\"missed\":%" PRId64 ",\"malformed\":%" PRId64
                           "}\n",
                topic->count, rate_hz, topic->bytes / topic->count, seconds(topic->longest_gap_ns),
                topic->missed, topic->malformed);
    }
}
