/* Publishes the pose graph and all that hangs on it as `state` messages, from which saved_map.h
 * rebuilds them. It sends only the records that have changed, so the log grows with the map and
 * not with the time. */
#pragma once
#include "common/map/state_store.h"
#include "mapper_d/slam_state.h"

struct sent_record {
    int64_t key;
    uint64_t hash;
};
struct sent_records LIST_OF(struct sent_record);

/* Zeroed, it has sent nothing. Release it with state_publisher_reset. */
struct state_publisher {
    struct sent_records sent; /* in the order of their keys */
    size_t base_cells;        /* known in the base grid that was sent */
    int64_t stamp_ns, epoch;  /* of the last update */
};

/* Frees the memory. The next update is then the whole state. */
void state_publisher_reset(struct state_publisher *publisher);
/* Publishes what has changed. Never pass a temporary map: this is what a later run goes on from. */
void state_publisher_send(struct state_publisher *publisher, const struct slam_state *state,
                          int64_t stamp_ns, const struct publisher *out);
/* Call this after each scan's map. It publishes every few seconds, and at once in a new epoch, so
 * that the last state always agrees with the last map. */
void state_publisher_send_if_due(struct state_publisher *publisher, const struct slam_state *state,
                                 int64_t epoch, int64_t stamp_ns, const struct publisher *out);
