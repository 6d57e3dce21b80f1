/* Keeps the latest state that the stages have published, and sends it back to a stage that
 * restarts. */
#pragma once
#include "common/messages/codec.h"
#include "tools/launcher/sink.h"

enum { RESTART_COMMAND_COUNT = 4 };

/* Initialise it with zeros. Release with restart_state_free. */
struct restart_state {
    msgpack_sbuffer last[TOPIC_COUNT];               /* the latest payload of each state topic */
    msgpack_sbuffer commands[RESTART_COMMAND_COUNT]; /* the last `control` of each kind */
    int64_t command_order[RESTART_COMMAND_COUNT];    /* when each arrived, counting from 1 */
    int64_t commands_seen;
    int64_t stamp_ns;                  /* of the latest pose or odometry */
    int64_t first_token[DAEMON_COUNT]; /* a `join` with another token is a restart */
};

/* Stores a copy of the message if a restarted stage would need it. */
void restart_state_on_message(struct restart_state *restart_state, const struct message *message);
/* Publishes the `restore` messages for the stage that sent `join`, and returns their number. At its
 * first start, mapper_d gets the loaded map in this way. */
int64_t restart_state_send(struct restart_state *restart_state, const struct run *run,
                           const struct join_message *join, const struct publisher *out);
/* Frees the stored messages, but not the struct itself. */
void restart_state_free(struct restart_state *restart_state);
