/* One stage's rounds of work, put together again from a log. Each `done` names what its round
 * consumed, so this is exact even where the stage skipped input or was restarted. */
#pragma once
#include "common/bus/bus.h"
#include "tools/lib/lockstep/pipeline.h"

/* A message as it was on the bus. */
struct parcel {
    enum topic topic;
    int64_t seq;
    void *payload;
    size_t size;
};
struct parcels LIST_OF(struct parcel);

void parcels_add(struct parcels *parcels, const struct message *message, const void *payload,
                 size_t size);
/* Empties the list, whose array remains to be freed. */
void parcels_clear(struct parcels *parcels);

struct round {
    int64_t logged_ns;
    struct parcels inputs, outputs;
    /* False for what the stage was sent but never finished, because it or the log ended. */
    bool finished;
};

/* The topics that only this stage publishes, as a set of TOPIC_BIT. */
uint64_t stage_outputs(enum stage_id stage);

struct round_listener {
    /* Borrows the round. Returns false, with the error set, to hear no more. */
    bool (*take)(void *receiver, const struct round *round, struct error *error);
    void *receiver;
};

bool rounds_read(const char *path, enum stage_id stage, const struct round_listener *listener,
                 struct error *error);
