#include "tools/launcher/liveness.h"

#include "common/util/text.h"

#include <string.h>

static int sender_of(const struct message *message)
{
    switch (message->topic) {
    case TOPIC_SCAN:
        return LIDAR_D;
    case TOPIC_MAP:
    case TOPIC_POSE:
        return MAPPER_D;
    case TOPIC_ROUTE:
    case TOPIC_MISSION:
        return PLANNER_D;
    case TOPIC_PATH:
        return OPTIMIZER_D;
    case TOPIC_ODOM:
        return BASE_D;
    case TOPIC_DONE:
        return stage_named(message->done.stage);
    default:
        return -1;
    }
}

static void take_payment(struct debt *debt, int stage, const struct message *message,
                         bool real_time)
{
    /* After `restore` a daemon has still to open its device, which may take a while. */
    if (message->topic == TOPIC_DONE && strstr(message->done.inputs, "restore:"))
        return;
    debt->heard = true;
    debt->sends_done |= message->topic == TOPIC_DONE;
    debt->sends_mission |= message->topic == TOPIC_MISSION;
    debt->owed = real_time && (debt->sends_done || stage == LIDAR_D || stage == BASE_D);
    debt->silent_s = debt->asleep_s = 0;
}

/* Who has work to do for this message, or -1. */
static int debtor_for(const struct debt *planner, const struct message *message)
{
    switch (message->topic) {
    case TOPIC_SWEEP:
        return LIDAR_D;
    case TOPIC_SCAN:
        return MAPPER_D;
    case TOPIC_POSE:
        return planner->sends_mission ? PLANNER_D : -1;
    case TOPIC_PROGRESS:
        return is_one_of(message->progress.state, "following|waiting") ? -1 : PLANNER_D;
    case TOPIC_ROUTE:
        return OPTIMIZER_D;
    case TOPIC_WHEELS:
        return BASE_D;
    default:
        return -1;
    }
}

/* A planner that sends only routes has nothing to say while one is driven, or during a pause. */
static void excuse_planner(struct debt *planner, const struct message *message)
{
    if (!planner->sends_done && !planner->sends_mission && message->topic == TOPIC_PROGRESS &&
        is_one_of(message->progress.state, "following|waiting")) {
        planner->owed = false;
        planner->silent_s = 0;
    }
}

void debts_take(struct debt debts[DAEMON_COUNT], const struct message *message, bool real_time)
{
    int sender = sender_of(message), debtor = debtor_for(&debts[PLANNER_D], message);
    int ticked = message->topic == TOPIC_TICK ? stage_named(message->tick.stage) : -1;
    if (sender >= 0 && sender < DAEMON_COUNT)
        take_payment(&debts[sender], sender, message, real_time);
    if (debtor >= 0 && !debts[debtor].sends_done)
        debts[debtor].owed = true;
    if (ticked >= 0 && ticked < DAEMON_COUNT && debts[ticked].sends_done)
        debts[ticked].owed = true;
    excuse_planner(&debts[PLANNER_D], message);
}
