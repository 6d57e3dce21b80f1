/* What the page draws, as named pieces of JSON that each know when they last changed. A browser is
 * sent those that are newer than its own, and the report keeps their history. */
#pragma once
#include "common/util/list.h"

#include <stdint.h>
#include <stdio.h>

struct part {
    char key[32]; /* "kind" or "kind:which"; needs no escaping */
    char *json;   /* NULL until it is first set */
    int64_t version;
};

/* Zeroed, it is empty; release it with parts_free. It must not move once it is in use. */
struct parts {
    struct LIST_OF(struct part) all;
    int64_t version; /* of the newest */
    FILE *draft;
    char *draft_text;
    size_t draft_size;
};

/* A part's place in the store; zeroed, it has none yet. */
typedef uint32_t part_id;

/* Write the new value to the stream that this returns, then call parts_commit. */
FILE *parts_draft(struct parts *parts);
/* Does nothing if the value is as it was. The key, a printf format, is only read for a new part. */
void parts_commit(struct parts *parts, part_id *id, const char *key, ...) PRINTF_LIKE(3);
/* One JSON object, of the parts that changed after that version. */
void parts_write_since(const struct parts *parts, int64_t version, FILE *out);
void parts_free(struct parts *parts);

/* Many parts of one kind, by number. */
struct part_ids LIST_OF(part_id);
part_id *part_numbered(struct part_ids *ids, size_t number);
