/* A versioned key-value store of JSON texts, which holds everything that the page draws. A browser
 * receives only the entries that are newer than its own version, and the report stores their
 * history. The page calls the entries "parts". */
#pragma once
#include "common/util/list.h"

#include <stdint.h>
#include <stdio.h>

struct json_cache_entry {
    char key[32];    /* "kind" or "kind:index"; must not need JSON escaping */
    char *json;      /* NULL until it is first set */
    int64_t version; /* the cache's version when this entry last changed */
};

/* Initialise it with zeros, and do not move it once it is in use. Release with json_cache_free. */
struct json_cache {
    struct LIST_OF(struct json_cache_entry) all;
    int64_t version; /* increases with every change */
    FILE *draft;     /* the stream for the value that is being written */
    char *draft_text;
    size_t draft_size;
};

/* An entry's index plus one. Zero means that the entry has not been created yet. */
typedef uint32_t json_cache_id;

/* Returns a stream, owned by the cache. Write the new value to it, then call json_cache_commit. */
FILE *json_cache_begin(struct json_cache *cache);
/* Stores the written value in entry `*id`, unless it is unchanged. If `*id` is zero, it creates the
 * entry and sets `*id`. `key` is a printf format and is used only then. */
void json_cache_commit(struct json_cache *cache, json_cache_id *id, const char *key, ...)
    PRINTF_LIKE(3);
/* Writes one JSON object with the entries that changed after `version`. */
void json_cache_write_since(const struct json_cache *cache, int64_t version, FILE *out);
/* Frees all entries, but not the struct itself. */
void json_cache_free(struct json_cache *cache);

/* The ids of numbered entries of one kind. Initialise it with zeros, and free `at`. */
struct json_cache_ids LIST_OF(json_cache_id);

/* Returns the id with that number, growing the list if needed. The pointer is valid until the next
 * call. */
json_cache_id *json_cache_id_at(struct json_cache_ids *ids, size_t number);
