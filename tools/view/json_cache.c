#include "tools/view/json_cache.h"

#include "tools/view/memory_stream.h"

#include <assert.h>
#include <stdarg.h>
#include <string.h>

FILE *json_cache_begin(struct json_cache *cache)
{
    if (!cache->draft)
        cache->draft = memory_stream(&cache->draft_text, &cache->draft_size);
    rewind(cache->draft);
    return cache->draft;
}

void json_cache_commit(struct json_cache *cache, json_cache_id *id, const char *key, ...)
{
    assert(cache->draft && *id <= cache->all.count);
    if (!*id) {
        struct json_cache_entry entry = {0};
        va_list arguments;
        va_start(arguments, key);
        vsnprintf(entry.key, sizeof entry.key, key, arguments);
        va_end(arguments);
        LIST_ADD(&cache->all, entry);
        *id = (json_cache_id)cache->all.count;
    }
    putc('\0', cache->draft);
    if (fflush(cache->draft) != 0 || ferror(cache->draft))
        die(EXIT_FAULT, "out of memory");
    struct json_cache_entry *entry = &cache->all.at[*id - 1];
    if (entry->json && strcmp(entry->json, cache->draft_text) == 0)
        return;
    free(entry->json);
    entry->json = xmemdup(cache->draft_text, cache->draft_size, 1);
    entry->version = ++cache->version;
}

void json_cache_write_since(const struct json_cache *cache, int64_t version, FILE *out)
{
    size_t written = 0;
    putc('{', out);
    for (size_t i = 0; i < cache->all.count; i++) {
        const struct json_cache_entry *entry = &cache->all.at[i];
        if (entry->version > version)
            fprintf(out, "%s\"%s\":%s", written++ ? "," : "", entry->key, entry->json);
    }
    putc('}', out);
}

void json_cache_free(struct json_cache *cache)
{
    for (size_t i = 0; i < cache->all.count; i++)
        free(cache->all.at[i].json);
    free(cache->all.at);
    if (cache->draft)
        fclose(cache->draft);
    free(cache->draft_text);
}

json_cache_id *json_cache_id_at(struct json_cache_ids *ids, size_t number)
{
    while (ids->count <= number)
        LIST_ADD(ids, 0);
    return &ids->at[number];
}
