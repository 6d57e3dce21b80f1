/* What the launcher remembers on behalf of the stages, to hand back after a restart. */
#pragma once
#include "common/map/map.h"
#include "common/messages/codec.h"
#include "tools/lib/lockstep/pipeline.h"

enum { MEMORY_COMMANDS = 4 };

/* Zeroed, it is empty; release it with memory_free. */
struct memory {
    msgpack_sbuffer last[TOPIC_COUNT];         /* payloads, of the topics that hold state */
    msgpack_sbuffer commands[MEMORY_COMMANDS]; /* the last `control` of each kind */
    int64_t command_order[MEMORY_COMMANDS], commands_seen, stamp_ns;
    int64_t first_token[DAEMON_COUNT]; /* any other `join` is a restart */
};

void memory_take(struct memory *memory, const struct message *message);
/* Sends the stage its `restore` messages, and returns how many. */
int64_t memory_restore(struct memory *memory, const struct map *map,
                       const struct join_message *join, const struct publisher *out);
void memory_free(struct memory *memory);
