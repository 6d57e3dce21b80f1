#include "base_d/teleop.h"

#include "base_d/obstacle_memory.h"

/* With the delay of one cycle and the braking, the robot stands within 0.5 s of the last command.
 */
#define COMMAND_HOLDS_S 0.3
/* A command that has waited for longer, in a queue or a stalled process, is no longer meant. */
#define MAX_COMMAND_AGE_S 1.0
/* Contacts are detected only ahead, so the robot reverses slowly. */
#define MAX_REVERSE_MPS 0.1
#define HEADING_GAIN 3.0       /* rad/s for each radian of error */
#define STEADY_TURN_RAD_S 0.05 /* below this, a turn has ended and its heading is held */
#define BLOCKED_WITHIN_M 0.02
#define FULL_CIRCLE_DEG 360
#define BY_HAND "driven by hand"

bool teleop_on_message(struct teleop *teleop, const struct message *message, int64_t now_ns)
{
    if (fabs(seconds(now_ns - message->stamp_ns)) > MAX_COMMAND_AGE_S)
        return false;
    struct velocity command = {message->teleop.speed_mps, message->teleop.turn_rps};
    bool moves = command.speed_mps != 0 || command.turn_rad_s != 0;
    if (!teleop->active)
        teleop->heading_rad = NAN;
    /* A release lets the robot brake gently, but only for the time that the last command had. */
    if (moves)
        teleop->received_ns = now_ns;
    teleop->active |= moves;
    teleop->command = command;
    teleop->met_obstacle &= command.speed_mps > 0;
    return moves;
}

bool teleop_expire(struct teleop *teleop, int64_t now_ns)
{
    bool expires = teleop->active && now_ns - teleop->received_ns >= nanoseconds(COMMAND_HOLDS_S);
    teleop->active &= !expires;
    return expires;
}

/* The contact detector needs a straight course, or a sidestep, to tell whether the robot moves. */
static double steer(struct teleop *teleop, const struct teleop_situation *situation)
{
    const struct contact_detector *detector = situation->contact_detector;
    if (teleop->command.speed_mps <= 0 || teleop->command.turn_rad_s != 0) {
        teleop->heading_rad = NAN;
        return teleop->command.speed_mps > 0 && detector->checking ? 0 : teleop->command.turn_rad_s;
    }
    if (isnan(teleop->heading_rad) && fabs(situation->last_command.turn_rad_s) < STEADY_TURN_RAD_S)
        teleop->heading_rad = situation->yaw;
    if (isnan(teleop->heading_rad) || detector->checking)
        return 0;
    double offset_rad = contact_detector_sidestep(detector, situation->yaw).offset_rad;
    return HEADING_GAIN * wrap_angle(teleop->heading_rad + offset_rad - situation->yaw);
}

/* Why the robot must not drive in that direction, or NULL. */
static const char *refusal(const struct teleop *teleop, const struct teleop_situation *situation,
                           bool forward)
{
    if (!forward)
        return front_coverage_is_blind(&teleop->rear, situation->now_ns, FULL_CIRCLE_DEG) ? BY_HAND
                   ", but the lidar does not see behind the robot"
                                                                                          : NULL;
    if (teleop->met_obstacle)
        return BY_HAND ", but the robot has met something that the lidar cannot see";
    return situation->front_is_blind ? BY_HAND ", but the lidar is blind ahead" : NULL;
}

struct velocity teleop_step(struct teleop *teleop, const struct teleop_situation *situation,
                            const char **reason)
{
    const struct settings *settings = situation->settings;
    double speed_mps = max_d(teleop->command.speed_mps, -MAX_REVERSE_MPS);
    *reason = speed_mps != 0 ? refusal(teleop, situation, speed_mps > 0) : NULL;
    if (*reason)
        return (struct velocity){0, teleop->command.turn_rad_s};
    double free_m =
        obstacle_memory_free_distance(situation->obstacles, speed_mps < 0 ? PI : 0,
                                      settings->robot.radius_m + settings->base.margin_m);
    bool is_blocked = speed_mps != 0 && free_m < BLOCKED_WITHIN_M;
    *reason = is_blocked ? BY_HAND ", but an obstacle or a zone is in the way" : BY_HAND;
    return (struct velocity){speed_mps, steer(teleop, situation)};
}
