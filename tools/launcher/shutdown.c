#include "tools/launcher/shutdown.h"

#include <string.h>

/* The robot is at rest below these speeds. They are smaller than one step of the motor board's
 * commands. */
#define AT_REST_MPS 0.005
#define AT_REST_RAD_S 0.05
/* How long to wait for a user's mapper that cannot acknowledge `finish`. */
#define UNANSWERED_FINISH_S 2.0

static const double TIMEOUT_S[] = {
    [SHUTDOWN_BRAKING] = 2, [SHUTDOWN_MAPPER] = 30, [SHUTDOWN_SCORE] = 5};

void shutdown_on_message(struct shutdown *shutdown, const struct message *message)
{
    if (message->topic == TOPIC_MISSION) {
        shutdown->requested |= strcmp(message->mission.state, "done") == 0;
    } else if (message->topic == TOPIC_CONTROL) {
        shutdown->requested |= strcmp(message->control.command, "stop") == 0;
    } else if (message->topic == TOPIC_ODOM) {
        shutdown->stamp_ns = message->stamp_ns;
        shutdown->at_rest = shutdown->requested && fabs(message->odom.speed_mps) < AT_REST_MPS &&
                            fabs(message->odom.turn_rps) < AT_REST_RAD_S;
    } else if (message->topic == TOPIC_DONE && strcmp(message->done.stage, "mapper_d") == 0) {
        shutdown->mapper_lists_inputs |= *message->done.inputs != '\0';
        shutdown->mapper_finished |= strstr(message->done.inputs, "finish:") != NULL;
    } else if (message->topic == TOPIC_SCORE) {
        shutdown->scored = true;
    }
}

static bool step_is_done(const struct shutdown *shutdown, int64_t now_ns)
{
    if (shutdown->step == SHUTDOWN_NOT_STARTED)
        return shutdown->requested;
    double waited_s = seconds(now_ns - shutdown->since_ns);
    if (waited_s > TIMEOUT_S[shutdown->step])
        return true;
    if (shutdown->step == SHUTDOWN_BRAKING)
        return shutdown->at_rest;
    if (shutdown->step == SHUTDOWN_MAPPER)
        return shutdown->mapper_finished || shutdown->mapper_lost ||
               (!shutdown->mapper_lists_inputs && waited_s > UNANSWERED_FINISH_S);
    return shutdown->scored || !shutdown->awaits_score;
}

bool shutdown_advance(struct shutdown *shutdown, int64_t now_ns, const struct publisher *out)
{
    while (shutdown->step != SHUTDOWN_COMPLETE && step_is_done(shutdown, now_ns)) {
        shutdown->since_ns = now_ns;
        if (++shutdown->step == SHUTDOWN_MAPPER)
            publish(out, &(struct message){TOPIC_FINISH, shutdown->stamp_ns,
                                           .finish = {"the mission is over"}});
    }
    return shutdown->step == SHUTDOWN_COMPLETE;
}
