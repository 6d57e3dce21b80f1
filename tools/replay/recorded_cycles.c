#include "tools/replay/recorded_cycles.h"

#include "tools/lib/log/run_log.h"

#include <assert.h>
#include <string.h>

/* No stage's input queue holds this much. If more is pending, the stage was not running, and the
 * oldest messages are dropped. */
enum { MAX_PENDING = 30000, MAX_PENDING_BYTES = 256 << 20 };

/* Every release has had these, also those whose logs do not list their topics. */
#define FIRST_RELEASE_OUTPUTS                                                                      \
    (TOPIC_BIT(SCAN) | TOPIC_BIT(MAP) | TOPIC_BIT(POSE) | TOPIC_BIT(TRAJECTORY) |                  \
     TOPIC_BIT(ROUTE) | TOPIC_BIT(MISSION) | TOPIC_BIT(PATH) | TOPIC_BIT(DRIVE) |                  \
     TOPIC_BIT(ODOM) | TOPIC_BIT(PROGRESS))

static const struct {
    uint64_t inputs, outputs;
} DAEMONS[DAEMON_COUNT] = {
    [LIDAR_D] = {LIDAR_INPUTS, LIDAR_OUTPUTS},
    [MAPPER_D] = {MAPPER_INPUTS, MAPPER_OUTPUTS},
    [PLANNER_D] = {PLANNER_INPUTS, PLANNER_OUTPUTS},
    [OPTIMIZER_D] = {OPTIMIZER_INPUTS, OPTIMIZER_OUTPUTS},
    [BASE_D] = {BASE_INPUTS, BASE_OUTPUTS},
};

struct cycle_reader {
    enum stage_id stage;
    const struct cycle_listener *listener;
    struct run_log log;
    struct encoded_messages pending; /* inputs that the stage has not consumed yet, in bus order */
    size_t pending_bytes;
    size_t before_join; /* how many of them came before the stage's current process joined */
    int64_t token;      /* identifies that process */
    struct recorded_cycle cycle;
    struct error *error;
    bool ok;
};

uint64_t recorded_cycles_output_topics(enum stage_id stage)
{
    assert((int)stage < DAEMON_COUNT);
    return DAEMONS[stage].outputs;
}

void encoded_messages_add(struct encoded_messages *encoded_messages, const struct message *message,
                          const void *payload, size_t size)
{
    LIST_ADD(encoded_messages, (struct encoded_message){message->topic, message->seq,
                                                        xmemdup(payload, size, 1), size});
}

void encoded_messages_clear(struct encoded_messages *encoded_messages)
{
    for (size_t i = 0; i < encoded_messages->count; i++)
        free(encoded_messages->at[i].payload);
    encoded_messages->count = 0;
}

static struct encoded_message remove_pending(struct cycle_reader *reader, size_t index)
{
    struct encoded_messages *pending = &reader->pending;
    assert(index < pending->count);
    struct encoded_message encoded_message = pending->at[index];
    pending->count--;
    memmove(pending->at + index, pending->at + index + 1,
            (pending->count - index) * sizeof *pending->at);
    reader->pending_bytes -= encoded_message.size;
    reader->before_join -= index < reader->before_join;
    return encoded_message;
}

static void add_pending(struct cycle_reader *reader, const struct frame *frame,
                        const struct message *message)
{
    encoded_messages_add(&reader->pending, message, frame->payload, frame->size);
    reader->pending_bytes += frame->size;
    while (reader->pending.count > MAX_PENDING || reader->pending_bytes > MAX_PENDING_BYTES)
        free(remove_pending(reader, 0).payload);
}

/* Returns the index of a pending message, or SIZE_MAX. Sequence numbers can repeat, because each
 * `gradex ctl` and each restarted publisher counts from 1. A stage consumes a topic in order, so
 * the earliest match is right, unless it was sent before the stage joined. */
static size_t find_pending(const struct cycle_reader *reader, enum topic topic, int64_t seq)
{
    size_t found = SIZE_MAX;
    for (size_t i = 0; i < reader->pending.count; i++) {
        if (reader->pending.at[i].topic != topic || reader->pending.at[i].seq != seq)
            continue;
        found = i;
        if (i >= reader->before_join)
            break;
    }
    return found;
}

/* Moves the input `name`, such as "scan:20", into the cycle. Earlier messages on its topic are
 * dropped, because the stage skipped them. */
static bool consume(struct cycle_reader *reader, char *name)
{
    char *colon = name + strcspn(name, ":");
    int64_t seq = *colon ? strtoll(colon + 1, NULL, 10) : 0;
    *colon = '\0';
    enum topic topic = topic_from_name(name);
    size_t index = find_pending(reader, topic, seq);
    if (index == SIZE_MAX)
        return fail(reader->error, "the log lacks %s number %lld, which %s consumed at %.3f s",
                    name, (long long)seq, STAGE_NAMES[reader->stage],
                    seconds(reader->log.logged_ns));
    struct encoded_message encoded_message = remove_pending(reader, index);
    LIST_ADD(&reader->cycle.inputs, encoded_message);
    while (index--)
        if (reader->pending.at[index].topic == topic)
            free(remove_pending(reader, index).payload);
    return true;
}

static void deliver(struct cycle_reader *reader, bool finished)
{
    struct recorded_cycle *cycle = &reader->cycle;
    cycle->logged_ns = reader->log.logged_ns;
    cycle->finished = finished;
    cycle->recordable = reader->log.known_topics | FIRST_RELEASE_OUTPUTS;
    if (reader->ok && cycle->inputs.count)
        reader->ok = reader->listener->on_cycle(reader->listener->receiver, cycle, reader->error);
    encoded_messages_clear(&cycle->inputs);
    encoded_messages_clear(&cycle->outputs);
}

static void on_done(struct cycle_reader *reader, const struct done_message *done)
{
    char *names = xformat("%s", done->inputs), *rest = NULL;
    for (char *name = strtok_r(names, " ", &rest); name && reader->ok;
         name = strtok_r(NULL, " ", &rest))
        reader->ok = consume(reader, name);
    free(names);
    deliver(reader, true);
}

static bool on_message(void *receiver, const struct frame *frame, const struct message *message)
{
    struct cycle_reader *reader = receiver;
    const char *name = STAGE_NAMES[reader->stage];
    if (!message)
        return true;
    if (message->topic == TOPIC_DONE) {
        if (strcmp(message->done.stage, name) == 0)
            on_done(reader, &message->done);
    } else if (message->topic == TOPIC_JOIN) {
        if (strcmp(message->join.stage, name) == 0 && message->join.token != reader->token) {
            reader->token = message->join.token;
            reader->before_join = reader->pending.count;
            encoded_messages_clear(
                &reader->cycle.outputs); /* from the cycle in which the process died */
        }
    } else if (recorded_cycles_output_topics(reader->stage) >> message->topic & 1) {
        encoded_messages_add(&reader->cycle.outputs, message, frame->payload, frame->size);
    } else if (message->topic != TOPIC_RESTORE || strcmp(message->restore.stage, name) == 0) {
        add_pending(reader, frame, message);
    }
    return reader->ok;
}

bool recorded_cycles_read(const char *path, enum stage_id stage,
                          const struct cycle_listener *listener, struct error *error)
{
    struct cycle_reader reader = {stage, listener, .error = error, .ok = true};
    reader.log = (struct run_log){on_message, &reader,
                                  DAEMONS[stage].inputs | DAEMONS[stage].outputs | TOPIC_BIT(DONE) |
                                      TOPIC_BIT(JOIN) | TOPIC_BIT(RESTORE)};
    bool opened = run_log_read(path, &reader.log, error);
    free(reader.cycle.inputs.at);
    reader.cycle.inputs = reader.pending;
    deliver(&reader, false);
    free(reader.cycle.inputs.at);
    free(reader.cycle.outputs.at);
    return opened && reader.ok;
}
