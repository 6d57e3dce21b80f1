/* mapper_d's state as a key-value store of binary records. It travels in `state` messages, which
 * carry only the records that changed, and it is the content of the file map.state. */
#pragma once
#include "common/messages/stage.h"

/* Increase this when the layout of a kind of record changes, and keep reading the old layouts. A
 * new kind needs no new version, because readers skip the kinds that they do not know. */
enum { STATE_FORMAT = 1 };
/* The limit of the `state` message. */
enum { STATE_MAX_RECORD_BYTES = 1000000 };

/* The numbers are part of the format. mapper_d publishes the kinds below STATE_GRID. */
enum state_kind {
    STATE_GRAPH = 1,
    STATE_NODE_POSES = 2,
    STATE_SUBMAP = 3,
    STATE_EDGES = 4,
    STATE_KEYFRAME = 5,
    STATE_CONTACTS = 6,
    STATE_MIRRORS = 7,
    STATE_BASE_GRID = 8, /* the part of the map that has no keyframes */
    STATE_GRID = 64,     /* the whole map; a mapper that gets it has to find the robot in it */
    STATE_ZONES = 65,
    STATE_FIXED_CONTACTS = 66, /* in the map frame, for a map that has no graph */
    STATE_KIND_LIMIT = 256,
};

struct state_record {
    int64_t key;
    uint8_t *data;
    size_t size;
};
struct state_records LIST_OF(struct state_record);

/* Zeroed, it is empty. Release it with state_store_free. */
struct state_store {
    struct state_records records; /* in the order of their keys */
    struct state_records pending; /* of an update that is not complete yet */
    bool pending_reset;
    bool in_sync; /* every message since the last reset has arrived */
    int64_t seq;  /* of the last message */
};

/* The key of a record. `index` must be from 0 to 2^40 - 1. */
static inline int64_t state_key(enum state_kind kind, int64_t index)
{
    return (int64_t)kind << 40 | index;
}

/* Frees the records and leaves the store empty. */
void state_store_free(struct state_store *store);
/* Stores a copy of the bytes under `key`. A size of 0 deletes the record. */
void state_store_put(struct state_store *store, int64_t key, const void *data, size_t size);
/* Stores a copy of each record. */
void state_store_put_all(struct state_store *store, struct state_records records);
/* The records of the kinds from `first` to `last`. They stay the store's, until it changes. */
struct state_records state_store_kinds(const struct state_store *store, int first, int last);

/* Applies a `state` message, and returns true if it completed an update. After a lost or malformed
 * message the records stay as they were until the next reset, which is requested through `out`
 * unless that is NULL. */
bool state_store_apply(struct state_store *store, const struct message *message,
                       const struct publisher *out);
/* Publishes the records as one update, in as many messages as needed. */
void state_records_send(struct state_records records, bool reset, int64_t stamp_ns,
                        const struct publisher *out);
