#include "tools/launcher/shutdown.h"

#include <string.h>

/* Below a step of the motor board's commands. */
#define AT_REST_MPS 0.005
#define AT_REST_RAD_S 0.05
/* For someone else's mapper, which may have no way of saying that it has finished. */
#define UNANSWERED_FINISH_S 2.0

static const double TIMEOUT_S[] = {[ENDING_BRAKING] = 2, [ENDING_MAPPER] = 30, [ENDING_SCORE] = 5};

void ending_take(struct ending *ending, const struct message *message)
{
    if (message->topic == TOPIC_MISSION) {
        ending->asked |= strcmp(message->mission.state, "done") == 0;
    } else if (message->topic == TOPIC_CONTROL) {
        ending->asked |= strcmp(message->control.command, "stop") == 0;
    } else if (message->topic == TOPIC_ODOM) {
        ending->stamp_ns = message->stamp_ns;
        ending->at_rest = ending->asked && fabs(message->odom.speed_mps) < AT_REST_MPS &&
                          fabs(message->odom.turn_rps) < AT_REST_RAD_S;
    } else if (message->topic == TOPIC_DONE && strcmp(message->done.stage, "mapper_d") == 0) {
        ending->mapper_lists_inputs |= *message->done.inputs != '\0';
        ending->finished |= strstr(message->done.inputs, "finish:") != NULL;
    } else if (message->topic == TOPIC_SCORE) {
        ending->scored = true;
    }
}

static bool step_is_done(const struct ending *ending, int64_t now_ns)
{
    if (ending->step == ENDING_NOT_YET)
        return ending->asked;
    double waited_s = seconds(now_ns - ending->since_ns);
    if (waited_s > TIMEOUT_S[ending->step])
        return true;
    if (ending->step == ENDING_BRAKING)
        return ending->at_rest;
    if (ending->step == ENDING_MAPPER)
        return ending->finished || (!ending->mapper_lists_inputs && waited_s > UNANSWERED_FINISH_S);
    return ending->scored || !ending->awaits_score;
}

bool ending_advance(struct ending *ending, int64_t now_ns, const struct publisher *out)
{
    while (ending->step != ENDING_OVER && step_is_done(ending, now_ns)) {
        ending->since_ns = now_ns;
        if (++ending->step == ENDING_MAPPER)
            publish(out, &(struct message){TOPIC_FINISH, ending->stamp_ns,
                                           .finish = {"the mission is over"}});
    }
    return ending->step == ENDING_OVER;
}
