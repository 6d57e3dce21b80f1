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
        return pipeline_stage_from_name(message->done.stage);
    default:
        return -1;
    }
}

static void mark_alive(struct liveness *liveness, int stage, const struct message *message,
                       bool real_time)
{
    /* After `restore` a daemon still has to open its device, which can be slow. So this reply does
     * not count as its first message. */
    if (message->topic == TOPIC_DONE && strstr(message->done.inputs, "restore:"))
        return;
    liveness->seen = true;
    liveness->sends_done |= message->topic == TOPIC_DONE;
    liveness->sends_mission |= message->topic == TOPIC_MISSION;
    liveness->reply_pending =
        real_time && (liveness->sends_done || stage == LIDAR_D || stage == BASE_D);
    liveness->silent_s = liveness->idle_s = 0;
}

/* Returns the stage that must react to this message, or -1. */
static int expected_sender(const struct liveness *planner, const struct message *message)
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

/* A planner that publishes only routes is rightly silent while a route is being followed, and
 * during a pause. */
static void exempt_idle_planner(struct liveness *planner, const struct message *message)
{
    if (!planner->sends_done && !planner->sends_mission && message->topic == TOPIC_PROGRESS &&
        is_one_of(message->progress.state, "following|waiting")) {
        planner->reply_pending = false;
        planner->silent_s = 0;
    }
}

void liveness_on_message(struct liveness stages[DAEMON_COUNT], const struct message *message,
                         bool real_time)
{
    int sender = sender_of(message), expected = expected_sender(&stages[PLANNER_D], message);
    int ticked = message->topic == TOPIC_TICK ? pipeline_stage_from_name(message->tick.stage) : -1;
    if (sender >= 0 && sender < DAEMON_COUNT)
        mark_alive(&stages[sender], sender, message, real_time);
    if (expected >= 0 && !stages[expected].sends_done)
        stages[expected].reply_pending = true;
    if (ticked >= 0 && ticked < DAEMON_COUNT && stages[ticked].sends_done)
        stages[ticked].reply_pending = true;
    exempt_idle_planner(&stages[PLANNER_D], message);
}
