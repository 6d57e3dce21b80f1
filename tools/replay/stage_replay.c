#include "tools/replay/stage_replay.h"

#include "common/messages/codec.h"
#include "tools/replay/compare.h"

#include <inttypes.h>

/* Each often enough that no queue on the bus overflows. */
enum { INPUTS_PER_LAUNCHER_TURN = 50, MAX_UNFINISHED_INPUTS = 2000 };

struct rerun {
    struct scheduler *scheduler;
    enum stage_id stage;
    bool check;
    struct parcels heard; /* in the round in hand */
    int64_t rounds, outputs;
    size_t inputs_since_launcher;
};

static bool note_finished(void *receiver, const struct round *round, struct error *error)
{
    (void)error;
    *(bool *)receiver = round->finished;
    return false;
}

bool rerun_is_possible(const char *path, enum stage_id stage, struct error *error)
{
    bool finished = false;
    error_set(error,
              "%s holds no work of %s; it took no part in that run, or its `done` messages do not "
              "list their inputs",
              path, STAGE_NAMES[stage]);
    rounds_read(path, stage, &(struct round_listener){note_finished, &finished}, error);
    return finished;
}

static void hear(void *receiver, const struct message *message)
{
    struct rerun *run = receiver;
    if (!(stage_outputs(run->stage) >> message->topic & 1))
        return;
    msgpack_sbuffer buffer = {0};
    message_encode(message, &buffer);
    parcels_add(&run->heard, message, buffer.data, buffer.size);
    msgpack_sbuffer_destroy(&buffer);
}

static bool parcels_agree(const struct parcel *recorded, const struct parcel *replayed,
                          struct error *difference)
{
    if (!recorded || !replayed)
        return fail(difference, recorded ? "all fields: recorded a message, now none"
                                         : "all fields: recorded no message, now one");
    struct message was, now;
    if (!message_decode(&was, recorded->topic, recorded->payload, recorded->size, difference))
        return false;
    bool agree =
        message_decode(&now, replayed->topic, replayed->payload, replayed->size, difference);
    if (agree) {
        agree = messages_agree(&was, &now, difference);
        message_free(&now);
    }
    message_free(&was);
    return agree;
}

/* NULL after the last. */
static const struct parcel *next_of(const struct parcels *parcels, int topic, size_t *index)
{
    while (*index < parcels->count)
        if ((int)parcels->at[(*index)++].topic == topic)
            return &parcels->at[*index - 1];
    return NULL;
}

/* The order matters within a topic, but not between topics. */
static bool check_round(const struct rerun *run, const struct round *round, struct error *error)
{
    for (int topic = 0; topic < TOPIC_COUNT; topic++) {
        for (size_t in_log = 0, in_heard = 0;;) {
            const struct parcel *recorded = next_of(&round->outputs, topic, &in_log);
            const struct parcel *replayed = next_of(&run->heard, topic, &in_heard);
            if (!recorded && !replayed)
                break;
            if (!parcels_agree(recorded, replayed, error))
                return fail(error, "%s differs from the log at time %.3f s, topic %s, %s",
                            STAGE_NAMES[run->stage], seconds(round->logged_ns), TOPICS[topic].name,
                            error->text);
        }
    }
    return true;
}

static void publish_inputs(struct rerun *run, const struct round *round)
{
    struct bus *bus = run->scheduler->bus;
    /* Our own subscription to `map` has sent the mapper a `resend` that is not in the log. */
    if (!run->rounds++)
        bus_publish(bus, &(struct message){TOPIC_RESTORE,
                                           .restore = {STAGE_NAMES[run->stage], .first = true}});
    for (size_t i = 0; i < round->inputs.count; i++) {
        const struct parcel *input = &round->inputs.at[i];
        bus_publish_frame(bus,
                          &(struct frame){TOPICS[input->topic].name, input->payload, input->size});
    }
    run->inputs_since_launcher += round->inputs.count;
}

/* An unfinished round has no outputs to check, but it may be the one that the stage crashed in. */
static bool play_round(void *receiver, const struct round *round, struct error *error)
{
    struct rerun *run = receiver;
    struct pipeline pipeline = scheduler_pipeline(run->scheduler);
    if (!round->finished && (run->check || round->inputs.count > MAX_UNFINISHED_INPUTS))
        return true;
    scheduler_keep_pace(run->scheduler, round->logged_ns);
    publish_inputs(run, round);
    bool ok = pipeline_turn(&pipeline, run->stage, round->logged_ns, error) &&
              (!run->check || check_round(run, round, error));
    run->outputs += (int64_t)run->heard.count;
    parcels_clear(&run->heard);
    if (!ok || run->inputs_since_launcher < INPUTS_PER_LAUNCHER_TURN)
        return ok;
    run->inputs_since_launcher = 0;
    return pipeline_turn(&pipeline, LAUNCHER, round->logged_ns, error);
}

bool rerun(struct scheduler *scheduler, const char *path, enum stage_id stage, bool check,
           struct error *error)
{
    struct rerun run = {scheduler, stage, check};
    scheduler->heard = (struct publisher){hear, &run, "player"};
    bus_subscribe(scheduler->bus, stage_outputs(stage));
    bool ok = scheduler_start(scheduler, error) &&
              rounds_read(path, stage, &(struct round_listener){play_round, &run}, error);
    if (ok)
        log_warning("%s made %" PRId64 " messages in %" PRId64 " rounds%s", STAGE_NAMES[stage],
                    run.outputs, run.rounds, check ? ", all as recorded" : "");
    scheduler->heard = (struct publisher){0};
    parcels_clear(&run.heard);
    free(run.heard.at);
    return ok;
}
