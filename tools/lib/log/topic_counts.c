#include "tools/lib/log/topic_counts.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_NAMES = 40 };

void topic_counts_add(struct topic_counts *topic_counts, const char *name, const char *type)
{
    topic_counts->total++;
    for (size_t i = 0; i < topic_counts->entries.count; i++) {
        if (strcmp(topic_counts->entries.at[i].name, name) == 0) {
            topic_counts->entries.at[i].count++;
            return;
        }
    }
    if (topic_counts->entries.count < MAX_NAMES)
        LIST_ADD(&topic_counts->entries,
                 (struct topic_count){xformat("%s", name), xformat("%s", type), 1});
}

char *topic_counts_text(const struct topic_counts *topic_counts)
{
    char *text = xformat("%s", topic_counts->total ? "" : "nothing");
    for (size_t i = 0; i < topic_counts->entries.count; i++) {
        const struct topic_count *entry = &topic_counts->entries.at[i];
        char *longer = xformat("%s%s%s (%" PRId64 "%s%s)", text, i ? ", " : "", entry->name,
                               entry->count, *entry->type ? " " : "", entry->type);
        free(text);
        text = longer;
    }
    return text;
}

void topic_counts_free(struct topic_counts *topic_counts)
{
    for (size_t i = 0; i < topic_counts->entries.count; i++) {
        free(topic_counts->entries.at[i].name);
        free(topic_counts->entries.at[i].type);
    }
    free(topic_counts->entries.at);
}
