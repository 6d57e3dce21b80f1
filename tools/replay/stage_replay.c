#include "tools/replay/stage_replay.h"

#include "common/messages/codec.h"
#include "tools/replay/compare.h"

#include <inttypes.h>

/* Both limits keep the queues on the bus from overflowing. */
enum { INPUTS_PER_LAUNCHER_TICK = 50, MAX_UNFINISHED_INPUTS = 2000 };

struct stage_replay {
    struct scheduler *scheduler;
    enum stage_id stage;
    bool check;
    struct encoded_messages replayed; /* the stage's outputs in the current cycle */
    int64_t cycles, outputs;
    size_t inputs_since_launcher;
};

static bool check_first_cycle(void *receiver, const struct recorded_cycle *cycle,
                              struct error *error)
{
    (void)error;
    *(bool *)receiver = cycle->finished;
    return false;
}

bool stage_replay_is_possible(const char *path, enum stage_id stage, struct error *error)
{
    bool finished = false;
    error_set(error,
              "%s holds no work of %s; either the stage did not run, or its `done` messages do not "
              "list their inputs",
              path, STAGE_NAMES[stage]);
    recorded_cycles_read(path, stage, &(struct cycle_listener){check_first_cycle, &finished},
                         error);
    return finished;
}

static void on_output(void *receiver, const struct message *message)
{
    struct stage_replay *run = receiver;
    if (!(recorded_cycles_output_topics(run->stage) >> message->topic & 1))
        return;
    msgpack_sbuffer buffer = {0};
    message_encode(message, &buffer);
    encoded_messages_add(&run->replayed, message, buffer.data, buffer.size);
    msgpack_sbuffer_destroy(&buffer);
}

static bool encoded_messages_match(const struct encoded_message *recorded,
                                   const struct encoded_message *replayed, struct error *difference)
{
    if (!recorded || !replayed)
        return fail(difference, recorded ? "all fields: recorded a message, now none"
                                         : "all fields: recorded no message, now one");
    struct message was, now;
    if (!message_decode(&was, recorded->topic, recorded->payload, recorded->size, difference))
        return false;
    bool match =
        message_decode(&now, replayed->topic, replayed->payload, replayed->size, difference);
    if (match) {
        uint64_t absent = compare_absent_fields(recorded->topic, recorded->payload, recorded->size);
        match = compare_messages(&was, &now, absent, difference);
        message_free(&now);
    }
    message_free(&was);
    return match;
}

/* Returns the next message on the topic from *index on, or NULL, and advances *index past it. */
static const struct encoded_message *next_of(const struct encoded_messages *encoded_messages,
                                             int topic, size_t *index)
{
    while (*index < encoded_messages->count)
        if ((int)encoded_messages->at[(*index)++].topic == topic)
            return &encoded_messages->at[*index - 1];
    return NULL;
}

/* The order matters within a topic, but not between topics. A topic that is newer than the log is
 * not compared. */
static bool check_cycle(const struct stage_replay *run, const struct recorded_cycle *cycle,
                        struct error *error)
{
    for (int topic = 0; topic < TOPIC_COUNT; topic++) {
        for (size_t in_log = 0, in_replay = 0; cycle->recordable >> topic & 1;) {
            const struct encoded_message *recorded = next_of(&cycle->outputs, topic, &in_log);
            const struct encoded_message *replayed = next_of(&run->replayed, topic, &in_replay);
            if (!recorded && !replayed)
                break;
            if (!encoded_messages_match(recorded, replayed, error))
                return fail(error, "%s differs from the log at time %.3f s, topic %s, %s",
                            STAGE_NAMES[run->stage], seconds(cycle->logged_ns), TOPICS[topic].name,
                            error->text);
        }
    }
    return true;
}

static void publish_inputs(struct stage_replay *run, const struct recorded_cycle *cycle)
{
    struct bus *bus = run->scheduler->bus;
    /* Our subscription to `map` sent the mapper a `resend` that is not in the log. A `restore`
     * resets the stage, so that this request has no effect. */
    if (!run->cycles++)
        bus_publish(bus, &(struct message){TOPIC_RESTORE,
                                           .restore = {STAGE_NAMES[run->stage], .first = true}});
    for (size_t i = 0; i < cycle->inputs.count; i++) {
        const struct encoded_message *input = &cycle->inputs.at[i];
        bus_publish_frame(bus,
                          &(struct frame){TOPICS[input->topic].name, input->payload, input->size});
    }
    run->inputs_since_launcher += cycle->inputs.count;
}

/* An unfinished cycle has no outputs to check, but playing it may reproduce a crash. */
static bool play_cycle(void *receiver, const struct recorded_cycle *cycle, struct error *error)
{
    struct stage_replay *run = receiver;
    struct pipeline pipeline = scheduler_pipeline(run->scheduler);
    if (!cycle->finished && (run->check || cycle->inputs.count > MAX_UNFINISHED_INPUTS))
        return true;
    scheduler_wait_for_stamp(run->scheduler, cycle->logged_ns);
    publish_inputs(run, cycle);
    bool ok = pipeline_run_stage(&pipeline, run->stage, cycle->logged_ns, error) &&
              (!run->check || check_cycle(run, cycle, error));
    run->outputs += (int64_t)run->replayed.count;
    encoded_messages_clear(&run->replayed);
    if (!ok || run->inputs_since_launcher < INPUTS_PER_LAUNCHER_TICK)
        return ok;
    run->inputs_since_launcher = 0;
    return pipeline_run_stage(&pipeline, LAUNCHER, cycle->logged_ns, error);
}

bool stage_replay_run(struct scheduler *scheduler, const char *path, enum stage_id stage,
                      bool check, struct error *error)
{
    struct stage_replay run = {scheduler, stage, check};
    scheduler->subscriber = (struct publisher){on_output, &run, "player"};
    bus_subscribe(scheduler->bus, recorded_cycles_output_topics(stage));
    bool ok = scheduler_start(scheduler, error) &&
              recorded_cycles_read(path, stage, &(struct cycle_listener){play_cycle, &run}, error);
    if (ok)
        log_warning("%s made %" PRId64 " messages in %" PRId64 " cycles%s", STAGE_NAMES[stage],
                    run.outputs, run.cycles, check ? ", all as recorded" : "");
    scheduler->subscriber = (struct publisher){0};
    encoded_messages_clear(&run.replayed);
    free(run.replayed.at);
    return ok;
}
