#include "tools/bench/in_process.h"

#include "base_d/base.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "lidar_d/lidar.h"
#include "mapper_d/mapper.h"
#include "optimizer_d/optimizer.h"
#include "planner_d/planner.h"

#include <assert.h>

static const struct stage *const STAGES[DAEMON_COUNT] = {
    &LIDAR_STAGE, &MAPPER_STAGE, &PLANNER_STAGE, &OPTIMIZER_STAGE, &BASE_STAGE};

/* Queues a copy of the message for the stages that subscribe to its topic, and passes it to the
 * listener. */
static void enqueue(void *receiver, const struct message *message)
{
    struct stage_slot *sender = receiver;
    struct in_process *stages = sender->stages;
    struct message numbered = *message;
    struct queued_message queued = {0};
    struct error error;
    msgpack_sbuffer buffer = {0};
    numbered.seq = ++sender->sent[message->topic];
    message_encode(&numbered, &buffer);
    if (!message_decode(&queued.message, message->topic, buffer.data, buffer.size, &error))
        die(EXIT_FAULT, "%s sent a malformed %s: %s", sender->out.stage,
            TOPICS[message->topic].name, error.text);
    msgpack_sbuffer_destroy(&buffer);
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        queued.pending_stages |= (unsigned)(STAGES[stage]->inputs >> message->topic & 1) << stage;
    LIST_ADD(&stages->queue, queued);
    publish(&stages->listener, &queued.message);
}

void in_process_init(struct in_process *stages, const struct settings *settings,
                     struct publisher listener)
{
    *stages = (struct in_process){.listener = listener};
    for (int stage = 0; stage <= DAEMON_COUNT; stage++) {
        struct stage_slot *slot = &stages->slots[stage];
        slot->stages = stages;
        slot->out =
            (struct publisher){enqueue, slot, stage < DAEMON_COUNT ? STAGES[stage]->name : "sim"};
    }
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        stages->slots[stage].core = STAGES[stage]->create(settings, &stages->slots[stage].out);
}

static void restore_mapper(void *receiver, const struct message *message)
{
    struct in_process *stages = receiver;
    struct message numbered = *message;
    numbered.seq = ++stages->slots[DAEMON_COUNT].sent[message->topic];
    (message->topic == TOPIC_HINT ? MAPPER_STAGE.on_message
                                  : MAPPER_STAGE.restore)(stages->slots[MAPPER_D].core, &numbered);
}

void in_process_load_map(struct in_process *stages, const struct loaded_map *map)
{
    loaded_map_send(map, &(struct publisher){restore_mapper, stages});
}

void in_process_free(struct in_process *stages)
{
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        STAGES[stage]->destroy(stages->slots[stage].core);
    for (size_t i = 0; i < stages->queue.count; i++)
        message_free(&stages->queue.at[i].message);
    free(stages->queue.at);
    free(stages->replan_times_s.at);
}

static void remove_delivered(struct in_process *stages)
{
    size_t kept = 0;
    for (size_t i = 0; i < stages->queue.count; i++) {
        if (stages->queue.at[i].pending_stages)
            stages->queue.at[kept++] = stages->queue.at[i];
        else
            message_free(&stages->queue.at[i].message);
    }
    stages->queue.count = kept;
}

/* Delivers the pending messages to one stage, and then lets it update. */
static void run_cycle(struct in_process *stages, enum stage_id stage)
{
    bool received = false;
    for (size_t i = 0, count = stages->queue.count; i < count; i++) {
        /* This is a copy, because the queue may be reallocated when the stage publishes. */
        struct queued_message queued = stages->queue.at[i];
        if (!(queued.pending_stages >> stage & 1))
            continue;
        stages->queue.at[i].pending_stages &= ~(1U << stage);
        STAGES[stage]->on_message(stages->slots[stage].core, &queued.message);
        received = true;
    }
    if (received && STAGES[stage]->update)
        STAGES[stage]->update(stages->slots[stage].core);
    remove_delivered(stages);
}

/* Runs one cycle of a stage and records its CPU time. */
static bool run_stage(void *receiver, enum stage_id stage, int64_t stamp_ns, struct error *error)
{
    (void)stamp_ns, (void)error;
    if (stage == LAUNCHER)
        return true;
    struct in_process *stages = ((struct stage_slot *)receiver)->stages;
    struct stage_slot *slot = &stages->slots[stage];
    int64_t routes = slot->sent[TOPIC_ROUTE], paths = slot->sent[TOPIC_PATH];
    int64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    run_cycle(stages, stage);
    double cpu_s = seconds(clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns);
    slot->cpu_s += cpu_s;
    if (slot->sent[TOPIC_ROUTE] != routes)
        stages->planner_time_s = cpu_s;
    if (slot->sent[TOPIC_PATH] != paths)
        LIST_ADD(&stages->replan_times_s, stages->planner_time_s + cpu_s);
    return true;
}

struct pipeline in_process_pipeline(struct in_process *stages)
{
    return (struct pipeline){stages->slots[DAEMON_COUNT].out, run_stage};
}

void in_process_drop_after_mapper(struct in_process *stages)
{
    for (size_t i = 0; i < stages->queue.count; i++)
        stages->queue.at[i].pending_stages &= 1U << LIDAR_D | 1U << MAPPER_D;
}

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double in_process_quantile(struct durations *durations, double fraction)
{
    assert(fraction >= 0 && fraction <= 1);
    if (!durations->count)
        return 0;
    qsort(durations->at, durations->count, sizeof *durations->at, ascending);
    return durations->at[lround(fraction * (double)(durations->count - 1))];
}
