#include "tools/bench/in_process.h"

#include "base_d/base.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "lidar_d/lidar.h"
#include "mapper_d/mapper.h"
#include "optimizer_d/optimizer.h"
#include "planner_d/planner.h"

static const struct stage *const STAGES[DAEMON_COUNT] = {
    &LIDAR_STAGE, &MAPPER_STAGE, &PLANNER_STAGE, &OPTIMIZER_STAGE, &BASE_STAGE};

static void deliver(void *receiver, const struct message *message)
{
    struct rig_seat *sender = receiver;
    struct rig *rig = sender->rig;
    struct message numbered = *message;
    struct letter letter = {0};
    struct error error;
    msgpack_sbuffer buffer = {0};
    numbered.seq = ++sender->sent[message->topic];
    message_encode(&numbered, &buffer);
    if (!message_decode(&letter.message, message->topic, buffer.data, buffer.size, &error))
        die(EXIT_FAULT, "%s sent a malformed %s: %s", sender->out.stage,
            TOPICS[message->topic].name, error.text);
    msgpack_sbuffer_destroy(&buffer);
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        letter.readers |= (unsigned)(STAGES[stage]->inputs >> message->topic & 1) << stage;
    LIST_ADD(&rig->post, letter);
    publish(&rig->listener, &letter.message);
}

void rig_init(struct rig *rig, const struct settings *settings, struct publisher listener)
{
    *rig = (struct rig){.listener = listener};
    for (int stage = 0; stage <= DAEMON_COUNT; stage++) {
        struct rig_seat *seat = &rig->seats[stage];
        seat->rig = rig;
        seat->out =
            (struct publisher){deliver, seat, stage < DAEMON_COUNT ? STAGES[stage]->name : "sim"};
    }
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        rig->seats[stage].core = STAGES[stage]->create(settings, &rig->seats[stage].out);
}

void rig_free(struct rig *rig)
{
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        STAGES[stage]->destroy(rig->seats[stage].core);
    for (size_t i = 0; i < rig->post.count; i++)
        message_free(&rig->post.at[i].message);
    free(rig->post.at);
    free(rig->replans_s.at);
}

static void drop_read_letters(struct rig *rig)
{
    size_t kept = 0;
    for (size_t i = 0; i < rig->post.count; i++) {
        if (rig->post.at[i].readers)
            rig->post.at[kept++] = rig->post.at[i];
        else
            message_free(&rig->post.at[i].message);
    }
    rig->post.count = kept;
}

static void run_round(struct rig *rig, enum stage_id stage)
{
    bool took = false;
    for (size_t i = 0, count = rig->post.count; i < count; i++) {
        struct letter letter = rig->post.at[i]; /* a copy, since the list may move meanwhile */
        if (!(letter.readers >> stage & 1))
            continue;
        rig->post.at[i].readers &= ~(1U << stage);
        STAGES[stage]->on_message(rig->seats[stage].core, &letter.message);
        took = true;
    }
    if (took && STAGES[stage]->update)
        STAGES[stage]->update(rig->seats[stage].core);
    drop_read_letters(rig);
}

static bool turn(void *receiver, enum stage_id stage, int64_t stamp_ns, struct error *error)
{
    (void)stamp_ns, (void)error;
    if (stage == LAUNCHER)
        return true;
    struct rig *rig = ((struct rig_seat *)receiver)->rig;
    struct rig_seat *seat = &rig->seats[stage];
    int64_t routes = seat->sent[TOPIC_ROUTE], paths = seat->sent[TOPIC_PATH];
    int64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    run_round(rig, stage);
    double busy_s = seconds(clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns);
    seat->busy_s += busy_s;
    if (seat->sent[TOPIC_ROUTE] != routes)
        rig->replan_s = busy_s;
    if (seat->sent[TOPIC_PATH] != paths)
        LIST_ADD(&rig->replans_s, rig->replan_s + busy_s);
    return true;
}

struct pipeline rig_pipeline(struct rig *rig)
{
    return (struct pipeline){rig->seats[DAEMON_COUNT].out, turn};
}

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double durations_quantile(struct durations *durations, double share)
{
    if (!durations->count)
        return 0;
    qsort(durations->at, durations->count, sizeof *durations->at, ascending);
    return durations->at[lround(share * (double)(durations->count - 1))];
}
