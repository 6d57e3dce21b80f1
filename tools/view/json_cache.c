#include "tools/view/json_cache.h"

#include "tools/view/memory_stream.h"

#include <stdarg.h>
#include <string.h>

FILE *parts_draft(struct parts *parts)
{
    if (!parts->draft)
        parts->draft = memory_stream(&parts->draft_text, &parts->draft_size);
    rewind(parts->draft);
    return parts->draft;
}

void parts_commit(struct parts *parts, part_id *id, const char *key, ...)
{
    if (!*id) {
        struct part part = {0};
        va_list arguments;
        va_start(arguments, key);
        vsnprintf(part.key, sizeof part.key, key, arguments);
        va_end(arguments);
        LIST_ADD(&parts->all, part);
        *id = (part_id)parts->all.count;
    }
    putc('\0', parts->draft);
    if (fflush(parts->draft) != 0 || ferror(parts->draft))
        die(EXIT_FAULT, "out of memory");
    struct part *part = &parts->all.at[*id - 1];
    if (part->json && strcmp(part->json, parts->draft_text) == 0)
        return;
    free(part->json);
    part->json = xmemdup(parts->draft_text, parts->draft_size, 1);
    part->version = ++parts->version;
}

void parts_write_since(const struct parts *parts, int64_t version, FILE *out)
{
    size_t written = 0;
    putc('{', out);
    for (size_t i = 0; i < parts->all.count; i++) {
        const struct part *part = &parts->all.at[i];
        if (part->version > version)
            fprintf(out, "%s\"%s\":%s", written++ ? "," : "", part->key, part->json);
    }
    putc('}', out);
}

void parts_free(struct parts *parts)
{
    for (size_t i = 0; i < parts->all.count; i++)
        free(parts->all.at[i].json);
    free(parts->all.at);
    if (parts->draft)
        fclose(parts->draft);
    free(parts->draft_text);
}

part_id *part_numbered(struct part_ids *ids, size_t number)
{
    while (ids->count <= number)
        LIST_ADD(ids, 0);
    return &ids->at[number];
}
