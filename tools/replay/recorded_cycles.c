#include "tools/replay/recorded_cycles.h"

#include "tools/lib/log/run_log.h"

#include <string.h>

/* More than can have waited for a stage. Beyond it the stage was absent, and the oldest go. */
enum { MAX_WAITING = 30000, MAX_WAITING_BYTES = 256 << 20 };

static const struct {
    uint64_t inputs, outputs;
} DAEMONS[DAEMON_COUNT] = {
    [LIDAR_D] = {LIDAR_INPUTS, LIDAR_OUTPUTS},
    [MAPPER_D] = {MAPPER_INPUTS, MAPPER_OUTPUTS},
    [PLANNER_D] = {PLANNER_INPUTS, PLANNER_OUTPUTS},
    [OPTIMIZER_D] = {OPTIMIZER_INPUTS, OPTIMIZER_OUTPUTS},
    [BASE_D] = {BASE_INPUTS, BASE_OUTPUTS},
};

struct reader {
    enum stage_id stage;
    const struct round_listener *listener;
    struct run_log log;
    struct parcels waiting; /* on the stage's topics, in the order of the bus */
    size_t waiting_bytes;
    size_t before_join; /* how many of those came before its present process joined */
    int64_t token;      /* of that process */
    struct round round;
    struct error *error;
    bool ok;
};

uint64_t stage_outputs(enum stage_id stage)
{
    return DAEMONS[stage].outputs;
}

void parcels_add(struct parcels *parcels, const struct message *message, const void *payload,
                 size_t size)
{
    LIST_ADD(parcels,
             (struct parcel){message->topic, message->seq, xmemdup(payload, size, 1), size});
}

void parcels_clear(struct parcels *parcels)
{
    for (size_t i = 0; i < parcels->count; i++)
        free(parcels->at[i].payload);
    parcels->count = 0;
}

static struct parcel remove_waiting(struct reader *reader, size_t index)
{
    struct parcels *waiting = &reader->waiting;
    struct parcel parcel = waiting->at[index];
    memmove(waiting->at + index, waiting->at + index + 1,
            (--waiting->count - index) * sizeof *waiting->at);
    reader->waiting_bytes -= parcel.size;
    reader->before_join -= index < reader->before_join;
    return parcel;
}

static void add_waiting(struct reader *reader, const struct frame *frame,
                        const struct message *message)
{
    parcels_add(&reader->waiting, message, frame->payload, frame->size);
    reader->waiting_bytes += frame->size;
    while (reader->waiting.count > MAX_WAITING || reader->waiting_bytes > MAX_WAITING_BYTES)
        free(remove_waiting(reader, 0).payload);
}

/* Numbers repeat: each `gradex ctl` and each restarted publisher counts from 1. A stage takes a
 * topic's messages in order, so the earliest is meant, unless the stage was not there to hear it.
 */
static size_t find_waiting(const struct reader *reader, enum topic topic, int64_t seq)
{
    size_t found = SIZE_MAX;
    for (size_t i = 0; i < reader->waiting.count; i++) {
        if (reader->waiting.at[i].topic != topic || reader->waiting.at[i].seq != seq)
            continue;
        found = i;
        if (i >= reader->before_join)
            break;
    }
    return found;
}

/* `name` is like "scan:20". Earlier messages of its topic were skipped. */
static bool consume(struct reader *reader, char *name)
{
    char *colon = name + strcspn(name, ":");
    int64_t seq = *colon ? strtoll(colon + 1, NULL, 10) : 0;
    *colon = '\0';
    enum topic topic = topic_named(name);
    size_t index = find_waiting(reader, topic, seq);
    if (index == SIZE_MAX)
        return fail(reader->error, "the log lacks %s number %lld, which %s consumed at %.3f s",
                    name, (long long)seq, STAGE_NAMES[reader->stage],
                    seconds(reader->log.logged_ns));
    struct parcel parcel = remove_waiting(reader, index);
    LIST_ADD(&reader->round.inputs, parcel);
    while (index--)
        if (reader->waiting.at[index].topic == topic)
            free(remove_waiting(reader, index).payload);
    return true;
}

static void deliver(struct reader *reader, bool finished)
{
    struct round *round = &reader->round;
    round->logged_ns = reader->log.logged_ns;
    round->finished = finished;
    if (reader->ok && round->inputs.count)
        reader->ok = reader->listener->take(reader->listener->receiver, round, reader->error);
    parcels_clear(&round->inputs);
    parcels_clear(&round->outputs);
}

static void take_done(struct reader *reader, const struct done_message *done)
{
    char *names = xformat("%s", done->inputs), *rest = NULL;
    for (char *name = strtok_r(names, " ", &rest); name && reader->ok;
         name = strtok_r(NULL, " ", &rest))
        reader->ok = consume(reader, name);
    free(names);
    deliver(reader, true);
}

static bool take(void *receiver, const struct frame *frame, const struct message *message)
{
    struct reader *reader = receiver;
    const char *name = STAGE_NAMES[reader->stage];
    if (!message)
        return true;
    if (message->topic == TOPIC_DONE) {
        if (strcmp(message->done.stage, name) == 0)
            take_done(reader, &message->done);
    } else if (message->topic == TOPIC_JOIN) {
        if (strcmp(message->join.stage, name) == 0 && message->join.token != reader->token) {
            reader->token = message->join.token;
            reader->before_join = reader->waiting.count;
            parcels_clear(&reader->round.outputs); /* of a round that the last process died in */
        }
    } else if (stage_outputs(reader->stage) >> message->topic & 1) {
        parcels_add(&reader->round.outputs, message, frame->payload, frame->size);
    } else if (message->topic != TOPIC_RESTORE || strcmp(message->restore.stage, name) == 0) {
        add_waiting(reader, frame, message);
    }
    return reader->ok;
}

bool rounds_read(const char *path, enum stage_id stage, const struct round_listener *listener,
                 struct error *error)
{
    struct reader reader = {stage, listener, .error = error, .ok = true};
    reader.log = (struct run_log){take, &reader,
                                  DAEMONS[stage].inputs | DAEMONS[stage].outputs | TOPIC_BIT(DONE) |
                                      TOPIC_BIT(JOIN) | TOPIC_BIT(RESTORE)};
    bool opened = run_log_read(path, &reader.log, error);
    free(reader.round.inputs.at);
    reader.round.inputs = reader.waiting;
    deliver(&reader, false);
    free(reader.round.inputs.at);
    free(reader.round.outputs.at);
    return opened && reader.ok;
}
