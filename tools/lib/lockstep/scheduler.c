#include "tools/lib/lockstep/scheduler.h"

#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"

#include <assert.h>

enum { JOIN_TIMEOUT_MS = 30000, ROLL_CALL_MS = 10, SIGNAL_CHECK_MS = 200 };
/* If the run falls further behind the wall clock than this, it does not try to catch up. */
#define MAX_LAG_S 0.5
/* A log's clock can jump by hours. A gap longer than this is skipped. */
#define MAX_GAP_S 10.0
/* Keeps a time offset within the range of 64-bit nanoseconds. */
#define MAX_OFFSET_S 1e9
/* How long a paced run waits for an optional stage: to start, and then to answer a tick. */
#define OPTIONAL_START_S 2.0
#define OPTIONAL_ANSWER_S 1.0
/* Time goes on without these stages, as it would for a real robot; base_d then stops the robot. */
enum { NONESSENTIAL_STAGES = 1 << PLANNER_D | 1 << OPTIMIZER_D };

static void on_done(struct scheduler *scheduler, const struct done_message *done)
{
    int stage = pipeline_stage_from_name(done->stage);
    if (stage >= 0 && done->tick >= 0)
        scheduler->present |= 1U << stage;
    if (stage == (int)scheduler->current_stage && done->tick == scheduler->tick)
        scheduler->answered = done->tick;
}

static void on_mission(struct scheduler *scheduler, const struct mission_message *mission)
{
    bool idle = scheduler->endless || strcmp(mission->state, "paused") == 0;
    if (idle != scheduler->idle)
        scheduler->first_wall_ns = 0;
    scheduler->idle = idle;
}

static void receive_one(struct scheduler *scheduler, int64_t deadline_ns)
{
    struct message message;
    int wait_ms = ms_until(deadline_ns);
    if (!bus_receive(scheduler->bus, &message,
                     wait_ms < SIGNAL_CHECK_MS ? wait_ms : SIGNAL_CHECK_MS))
        return;
    if (message.topic == TOPIC_DONE)
        on_done(scheduler, &message.done);
    if (message.topic == TOPIC_MISSION)
        on_mission(scheduler, &message.mission);
    publish(&scheduler->subscriber, &message);
    message_free(&message);
}

static bool may_keep_waiting(int64_t deadline_ns)
{
    return monotonic_ns() < deadline_ns && !stop_signals_seen();
}

static void send_tick(struct scheduler *scheduler, int stage, int64_t tick, int64_t stamp_ns)
{
    bus_publish(scheduler->bus,
                &(struct message){TOPIC_TICK, stamp_ns, .tick = {STAGE_NAMES[stage], tick}});
}

/* Sends tick 0 to each stage that has not answered yet. */
static void send_roll_call(struct scheduler *scheduler, int64_t stamp_ns)
{
    unsigned absent = (scheduler->expected | scheduler->optional) & ~scheduler->present;
    for (int stage = 0; stage <= LAUNCHER; stage++)
        if (absent >> stage & 1)
            send_tick(scheduler, stage, 0, stamp_ns);
    scheduler->roll_call_ns = stamp_ns;
}

/* Repeats the roll call until the `wanted` stages answer. Returns those that did not. */
static unsigned wait_for_stages(struct scheduler *scheduler, unsigned wanted, double timeout_s)
{
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_s);
    while ((wanted & ~scheduler->present) && may_keep_waiting(deadline_ns)) {
        send_roll_call(scheduler, 0);
        int64_t again_ns = monotonic_ns() + nanoseconds(ROLL_CALL_MS / 1e3);
        while ((wanted & ~scheduler->present) && may_keep_waiting(again_ns))
            receive_one(scheduler, again_ns);
    }
    return wanted & ~scheduler->present;
}

bool scheduler_start(struct scheduler *scheduler, struct error *error)
{
    bus_subscribe(scheduler->bus, TOPIC_BIT(DONE));
    if (!bus_join(scheduler->bus, JOIN_TIMEOUT_MS))
        return fail(error, "no answer from the bus");
    double timeout_s = max_d(scheduler->timeout_s, MIN_START_S);
    unsigned absent = wait_for_stages(scheduler, scheduler->expected, timeout_s);
    if (!absent)
        wait_for_stages(scheduler, scheduler->optional, OPTIONAL_START_S);
    return !absent || fail(error,
                           "%s did not answer the roll call within %g s; if it ignores ticks, add "
                           "--speed; if it is only slow, raise run.stage_timeout_s",
                           STAGE_NAMES[__builtin_ctz(absent)], timeout_s);
}

static void wait_for_stamp(struct scheduler *scheduler, int64_t stamp_ns, double speed)
{
    if (speed <= 0)
        return;
    double offset_s = seconds(stamp_ns - scheduler->first_stamp_ns) / speed;
    int64_t due_ns =
        scheduler->first_wall_ns + nanoseconds(clamp(offset_s, -MAX_OFFSET_S, MAX_OFFSET_S));
    bool jumped = seconds(stamp_ns - scheduler->paced_ns) > MAX_GAP_S;
    bool lagging = seconds(monotonic_ns() - due_ns) > MAX_LAG_S;
    scheduler->paced_ns = stamp_ns;
    if (!scheduler->first_wall_ns || jumped || lagging) {
        scheduler->first_wall_ns = due_ns = monotonic_ns();
        scheduler->first_stamp_ns = stamp_ns;
    }
    while (may_keep_waiting(due_ns))
        receive_one(scheduler, due_ns);
}

void scheduler_wait_for_stamp(struct scheduler *scheduler, int64_t stamp_ns)
{
    wait_for_stamp(scheduler, stamp_ns, scheduler->speed);
}

static bool tick_and_wait(struct scheduler *scheduler, int64_t stamp_ns, double timeout_s)
{
    send_tick(scheduler, (int)scheduler->current_stage, scheduler->tick, stamp_ns);
    int64_t deadline_ns = monotonic_ns() + nanoseconds(timeout_s);
    while (scheduler->answered != scheduler->tick && may_keep_waiting(deadline_ns))
        receive_one(scheduler, deadline_ns);
    return scheduler->answered == scheduler->tick;
}

static bool run_stage(void *receiver, enum stage_id stage, int64_t stamp_ns, struct error *error)
{
    assert(stage <= LAUNCHER);
    struct scheduler *scheduler = receiver;
    unsigned bit = 1U << stage;
    if (stamp_ns < scheduler->roll_call_ns || stamp_ns - scheduler->roll_call_ns >= NS_PER_S)
        send_roll_call(scheduler, stamp_ns);
    if (!(scheduler->present & bit))
        return true;
    scheduler->current_stage = stage;
    scheduler->tick++;
    /* An optional stage's tick is repeated, because a broken network link may have lost it. */
    double timeout_s = scheduler->optional & bit ? OPTIONAL_ANSWER_S : scheduler->timeout_s;
    int64_t deadline_ns = monotonic_ns() + nanoseconds(scheduler->timeout_s);
    while (!tick_and_wait(scheduler, stamp_ns, timeout_s)) {
        if (scheduler->optional & NONESSENTIAL_STAGES & bit) {
            scheduler->present &= ~bit;
            return true;
        }
        if (!may_keep_waiting(deadline_ns))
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
    /* An idle robot runs in real time. At full speed, its log would soon fill the disk. */
    double speed = scheduler->speed <= 0 && scheduler->idle ? 1 : scheduler->speed;
    wait_for_stamp(scheduler, message->stamp_ns, speed);
    bus_publish(scheduler->bus, message);
}

struct pipeline scheduler_pipeline(struct scheduler *scheduler)
{
    return (struct pipeline){{send_to_bus, scheduler, scheduler->subscriber.stage}, run_stage};
}

void scheduler_end(struct scheduler *scheduler, int64_t stamp_ns, const char *fault)
{
    if (!stop_signals_seen())
        bus_publish(scheduler->bus, &(struct message){TOPIC_END, stamp_ns, .end = {fault}});
    struct frame ignored;
    while (!stop_signals_seen())
        bus_receive_frame(scheduler->bus, &ignored, SIGNAL_CHECK_MS);
}
