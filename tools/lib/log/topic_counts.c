#include "tools/lib/log/topic_counts.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_NAMES = 40 };

void contents_add(struct contents *contents, const char *name, const char *type)
{
    contents->total++;
    for (size_t i = 0; i < contents->entries.count; i++) {
        if (strcmp(contents->entries.at[i].name, name) == 0) {
            contents->entries.at[i].count++;
            return;
        }
    }
    if (contents->entries.count < MAX_NAMES)
        LIST_ADD(&contents->entries,
                 (struct contents_entry){xformat("%s", name), xformat("%s", type), 1});
}

char *contents_text(const struct contents *contents)
{
    char *text = xformat("%s", contents->total ? "" : "nothing");
    for (size_t i = 0; i < contents->entries.count; i++) {
        const struct contents_entry *entry = &contents->entries.at[i];
        char *longer = xformat("%s%s%s (%" PRId64 "%s%s)", text, i ? ", " : "", entry->name,
                               entry->count, *entry->type ? " " : "", entry->type);
        free(text);
        text = longer;
    }
    return text;
}

void contents_free(struct contents *contents)
{
    for (size_t i = 0; i < contents->entries.count; i++) {
        free(contents->entries.at[i].name);
        free(contents->entries.at[i].type);
    }
    free(contents->entries.at);
}
