/* Writes and reads the numbers in a record of the state (state_store.h). They are little-endian,
 * with no padding, so a state can move between a PC and a Raspberry Pi. */
#pragma once
#include "common/map/map.h"
#include "common/map/state_store.h"

/* No position in a state is further from the origin than the `pose` message allows. */
#define STATE_MAX_POSITION_M 2e6

/* Zeroed, it is empty. The owner frees `at`. */
struct state_bytes LIST_OF(uint8_t);

/* Each of these appends a value. */
void state_put_bytes(struct state_bytes *bytes, const void *data, size_t size);
void state_put_int(struct state_bytes *bytes, int32_t value);
void state_put_float(struct state_bytes *bytes, float value);
void state_put_double(struct state_bytes *bytes, double value);
void state_put_pose(struct state_bytes *bytes, struct pose pose);

/* A value that is missing or beyond its limits reads as the lowest integer allowed or as zero, and
 * sets `bad`. So the caller can check once, at the end. */
struct state_reader {
    const uint8_t *at;
    size_t left;
    bool bad;
};

/* Whether there is more to read, and nothing was bad so far. */
static inline bool state_has_more(const struct state_reader *reader)
{
    return reader->left && !reader->bad;
}

/* Each of these takes the next value. `limit` is the largest magnitude. */
void state_get_bytes(struct state_reader *reader, void *data, size_t size);
int32_t state_get_int(struct state_reader *reader, int32_t min, int32_t max);
float state_get_float(struct state_reader *reader, double limit);
double state_get_double(struct state_reader *reader, double limit);
struct pose state_get_pose(struct state_reader *reader);

/* Stores the log-odds of the map as records of this kind: a header, then runs of cells. An empty
 * map gives no record. */
void state_put_grid(struct state_store *store, enum state_kind kind, const struct map *map);
/* The reverse, into an empty map, which stays empty if there is no such record. Returns false if
 * the records are malformed. The caller frees the map in either case. */
bool state_get_grid(const struct state_store *store, enum state_kind kind, struct map *map);
