#include "tools/launcher/planner_duties.h"

#include <stdio.h>
#include <string.h>

void planner_duties_init(struct planner_duties *duties, const struct mission_settings *settings)
{
    *duties =
        (struct planner_duties){settings, .paused = settings->start_paused, .exploring = true};
}

/* The first cause stays, so base_d's repeated `home` does not give the planner more time. */
static void require_end(struct planner_duties *duties, const char *outcome, const char *cause)
{
    if (duties->outcome)
        return;
    duties->outcome = outcome;
    snprintf(duties->cause, sizeof duties->cause, "%s", cause);
}

static void on_pose(struct planner_duties *duties, int64_t stamp_ns)
{
    if (stamp_ns <= duties->stamp_ns)
        return;
    bool counts = duties->started && !duties->paused && !duties->planner_paused;
    double step_s = counts && duties->stamp_ns ? seconds(stamp_ns - duties->stamp_ns) : 0;
    duties->stamp_ns = stamp_ns;
    duties->elapsed_s += step_s;
    if (duties->outcome && duties->exploring)
        duties->overdue_s += step_s;
    if (duties->settings->time_limit_s > 0 && duties->elapsed_s >= duties->settings->time_limit_s)
        require_end(duties, "time_limit", "the time limit was reached");
}

static void on_control(struct planner_duties *duties, const struct control_message *control)
{
    if (strcmp(control->command, "pause") == 0 || strcmp(control->command, "resume") == 0) {
        duties->paused = strcmp(control->command, "pause") == 0;
    } else if (strcmp(control->command, "home") == 0) {
        duties->paused = false;
        duties->sent_home = true;
        require_end(duties, "stopped", *control->reason ? control->reason : "sent home on request");
    }
}

void planner_duties_on_message(struct planner_duties *duties, const struct message *message)
{
    duties->started |= message->topic == TOPIC_MISSION || message->topic == TOPIC_ROUTE;
    if (message->topic == TOPIC_POSE) {
        on_pose(duties, message->stamp_ns);
    } else if (message->topic == TOPIC_CONTROL) {
        on_control(duties, &message->control);
    } else if (message->topic == TOPIC_MISSION) {
        const char *state = message->mission.state;
        duties->planner_paused = strcmp(state, "paused") == 0;
        duties->exploring = strcmp(state, "returning") != 0 && strcmp(state, "done") != 0;
    }
}

static void send_control(const struct planner_duties *duties, const char *command,
                         const struct publisher *out)
{
    publish(out, &(struct message){TOPIC_CONTROL, duties->stamp_ns,
                                   .control = {command, duties->cause}});
}

static void warn(const struct planner_duties *duties, const char *consequence,
                 const struct publisher *out)
{
    publish_warning(out, duties->stamp_ns, "planner_ignored_duty",
                    "%s, but planner_d went on exploring; %s", duties->cause, consequence);
}

/* Nothing is sent during a pause, because `home` would make the robot move. */
void planner_duties_enforce(struct planner_duties *duties, const struct publisher *out)
{
    if (duties->stopped || duties->paused)
        return;
    if (!duties->warned && duties->overdue_s > DUTY_GRACE_S) {
        duties->warned = true;
        warn(duties, "the run is stopped unless it ends the exploration", out);
        if (!duties->sent_home && duties->settings->return_home)
            send_control(duties, "home", out);
    } else if (duties->overdue_s > 2 * DUTY_GRACE_S) {
        duties->stopped = true;
        warn(duties, "the robot was stopped where it was", out);
        send_control(duties, "stop", out);
    }
}
