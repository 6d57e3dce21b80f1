#include "tools/lib/lockstep/scheduler.h"

#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"

enum { JOIN_TIMEOUT_MS = 30000, ROLL_CALL_MS = 10, SIGNAL_CHECK_MS = 200 };
/* After falling this far behind the pace, do not race to catch up. */
#define MAX_LAG_S 0.5
/* A log's clock can jump by hours; a longer gap than this is not waited out. */
#define MAX_GAP_S 10.0
/* How long a paced run waits for an optional stage: to start, and then to answer a tick. */
#define OPTIONAL_START_S 2.0
#define OPTIONAL_ANSWER_S 1.0
/* The world can go on without these, as it would round a real robot; base_d then stands still. */
enum { DISPENSABLE = 1 << PLANNER_D | 1 << OPTIMIZER_D };

static void note_done(struct scheduler *scheduler, const struct done_message *done)
{
    int stage = stage_named(done->stage);
    if (stage >= 0 && done->tick >= 0)
        scheduler->present |= 1U << stage;
    if (stage == (int)scheduler->whose_turn && done->tick == scheduler->tick)
        scheduler->answered = done->tick;
}

static void note_mission(struct scheduler *scheduler, const struct mission_message *mission)
{
    bool idle = scheduler->endless || strcmp(mission->state, "paused") == 0;
    if (idle != scheduler->idle)
        scheduler->first_wall_ns = 0;
    scheduler->idle = idle;
}

static void hear_one(struct scheduler *scheduler, int64_t deadline_ns)
{
    struct message message;
    int wait_ms = ms_until(deadline_ns);
    if (!bus_receive(scheduler->bus, &message,
                     wait_ms < SIGNAL_CHECK_MS ? wait_ms : SIGNAL_CHECK_MS))
        return;
    if (message.topic == TOPIC_DONE)
        note_done(scheduler, &message.done);
    if (message.topic == TOPIC_MISSION)
        note_mission(scheduler, &message.mission);
    publish(&scheduler->heard, &message);
    message_free(&message);
}

static bool in_time(int64_t deadline_ns)
{
    return monotonic_ns() < deadline_ns && !stop_signals_seen();
}

static void send_tick(struct scheduler *scheduler, int stage, int64_t tick, int64_t stamp_ns)
{
    bus_publish(scheduler->bus,
                &(struct message){TOPIC_TICK, stamp_ns, .tick = {STAGE_NAMES[stage], tick}});
}

static void call_roll(struct scheduler *scheduler, int64_t stamp_ns)
{
    unsigned absent = (scheduler->expected | scheduler->optional) & ~scheduler->present;
    for (int stage = 0; stage <= LAUNCHER; stage++)
        if (absent >> stage & 1)
            send_tick(scheduler, stage, 0, stamp_ns);
    scheduler->called_ns = stamp_ns;
}

/* Returns those of `wanted` that are still absent. */
static unsigned gather(struct scheduler *scheduler, unsigned wanted, double timeout_s)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_s);
    while ((wanted & ~scheduler->present) && in_time(deadline_ns)) {
        call_roll(scheduler, 0);
        int64_t again_ns = monotonic_ns() + nanoseconds(ROLL_CALL_MS / 1e3);
        while ((wanted & ~scheduler->present) && in_time(again_ns))
            hear_one(scheduler, again_ns);
    }
    return wanted & ~scheduler->present;
}

bool scheduler_start(struct scheduler *scheduler, struct error *error)
{
    bus_subscribe(scheduler->bus, TOPIC_BIT(DONE));
    if (!bus_join(scheduler->bus, JOIN_TIMEOUT_MS))
        return fail(error, "no answer from the bus");
    double timeout_s = max_d(scheduler->timeout_s, MIN_START_S);
    unsigned absent = gather(scheduler, scheduler->expected, timeout_s);
    if (!absent)
        gather(scheduler, scheduler->optional, OPTIONAL_START_S);
    return !absent || fail(error,
                           "%s did not answer the roll call within %g s; a stage that ignores "
                           "ticks needs --speed, and run.stage_timeout_s allows longer",
                           STAGE_NAMES[__builtin_ctz(absent)], timeout_s);
}

static void keep_pace(struct scheduler *scheduler, int64_t stamp_ns, double speed)
{
    if (speed <= 0)
        return;
    double since_s = seconds(stamp_ns - scheduler->first_stamp_ns) / speed;
    int64_t due_ns = scheduler->first_wall_ns + nanoseconds(clamp(since_s, -1e9, 1e9));
    bool jumped = seconds(stamp_ns - scheduler->paced_ns) > MAX_GAP_S;
    scheduler->paced_ns = stamp_ns;
    if (!scheduler->first_wall_ns || jumped || seconds(monotonic_ns() - due_ns) > MAX_LAG_S) {
        scheduler->first_wall_ns = due_ns = monotonic_ns();
        scheduler->first_stamp_ns = stamp_ns;
    }
    while (in_time(due_ns))
        hear_one(scheduler, due_ns);
}

void scheduler_keep_pace(struct scheduler *scheduler, int64_t stamp_ns)
{
    keep_pace(scheduler, stamp_ns, scheduler->speed);
}

static bool is_answered(struct scheduler *scheduler, int64_t stamp_ns, double timeout_s)
{
    send_tick(scheduler, (int)scheduler->whose_turn, scheduler->tick, stamp_ns);
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_s);
    while (scheduler->answered != scheduler->tick && in_time(deadline_ns))
        hear_one(scheduler, deadline_ns);
    return scheduler->answered == scheduler->tick;
}

static bool turn(void *receiver, enum stage_id stage, int64_t stamp_ns, struct error *error)
{
    struct scheduler *scheduler = receiver;
    unsigned bit = 1U << stage;
    if (stamp_ns < scheduler->called_ns || stamp_ns - scheduler->called_ns >= NS_PER_S)
        call_roll(scheduler, stamp_ns);
    if (!(scheduler->present & bit))
        return true;
    scheduler->whose_turn = stage;
    scheduler->tick++;
    /* An optional stage's tick is sent again, since a cut link may have lost it. */
    double timeout_s = scheduler->optional & bit ? OPTIONAL_ANSWER_S : scheduler->timeout_s;
    int64_t deadline_ns = monotonic_ns() + nanoseconds(scheduler->timeout_s);
    while (!is_answered(scheduler, stamp_ns, timeout_s)) {
        if (scheduler->optional & DISPENSABLE & bit) {
            scheduler->present &= ~bit;
            return true;
        }
        if (!in_time(deadline_ns))
            return fail(
                error,
                "%s did not answer within %g s; if it is only slow, raise run.stage_timeout_s",
                STAGE_NAMES[stage], scheduler->timeout_s);
    }
    return true;
}

static void send_to_bus(void *receiver, const struct message *message)
{
    struct scheduler *scheduler = receiver;
    /* A robot that waits for a person would otherwise fill the disk with its log. */
    keep_pace(scheduler, message->stamp_ns,
              scheduler->speed <= 0 && scheduler->idle ? 1 : scheduler->speed);
    bus_publish(scheduler->bus, message);
}

struct pipeline scheduler_pipeline(struct scheduler *scheduler)
{
    return (struct pipeline){{send_to_bus, scheduler, scheduler->heard.stage}, turn};
}

void scheduler_end(struct scheduler *scheduler, int64_t stamp_ns, const char *fault)
{
    if (!stop_signals_seen())
        bus_publish(scheduler->bus, &(struct message){TOPIC_END, stamp_ns, .end = {fault}});
    struct frame ignored;
    while (!stop_signals_seen())
        bus_receive_frame(scheduler->bus, &ignored, SIGNAL_CHECK_MS);
}
