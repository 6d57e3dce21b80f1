/* Reconstructs one stage's processing cycles from a log. Each `done` message lists the inputs of
 * its cycle, so the result is exact even if the stage skipped input or was restarted. */
#pragma once
#include "common/bus/bus.h"
#include "tools/lib/lockstep/pipeline.h"

/* A message in its encoded form, as it was on the bus. */
struct encoded_message {
    enum topic topic;
    int64_t seq;
    void *payload;
    size_t size;
};
struct encoded_messages LIST_OF(struct encoded_message);

/* Appends a copy of the payload, with the topic and sequence number of `message`. */
void encoded_messages_add(struct encoded_messages *encoded_messages, const struct message *message,
                          const void *payload, size_t size);
/* Frees the payloads and empties the list. The owner still frees `at`. */
void encoded_messages_clear(struct encoded_messages *encoded_messages);

struct recorded_cycle {
    int64_t logged_ns; /* when the cycle ended, on the run's clock */
    struct encoded_messages inputs, outputs;
    uint64_t recordable; /* the output topics that existed when the log was recorded */
    /* False for inputs that the stage never finished, because the stage or the log ended. */
    bool finished;
};

/* Returns the topics that only this stage publishes, as a set of TOPIC_BIT. */
uint64_t recorded_cycles_output_topics(enum stage_id stage);

struct cycle_listener {
    /* Borrows the cycle. Returns false, with the error set, to stop reading. */
    bool (*on_cycle)(void *receiver, const struct recorded_cycle *cycle, struct error *error);
    void *receiver;
};

/* Passes each cycle of the stage to the listener, in order. Returns false if the log cannot be
 * read, if it lacks an input, or if the listener stops. */
bool recorded_cycles_read(const char *path, enum stage_id stage,
                          const struct cycle_listener *listener, struct error *error);
