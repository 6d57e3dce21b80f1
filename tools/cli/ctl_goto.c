#include "tools/cli/ctl_goto.h"

#include "common/messages/codec.h"
#include "common/util/clock.h"

#include <stdio.h>

enum { JOIN_TIMEOUT_MS = 10000, REPEAT_MS = 500, MAX_REPEATS = 20, NO_ANSWER = -1 };

static int report_answer(const struct goals_message *goals, struct place place)
{
    if (!*goals->refusal) {
        puts("going");
        return EXIT_DONE;
    }
    log_warning("the goal at (%g, %g) was refused: %s", place.pose.x, place.pose.y, goals->refusal);
    return EXIT_BAD_INPUT;
}

/* Repeats the request, because a planner that is still starting would miss it. */
static int send_until_answered(struct bus *bus, struct place place)
{
    struct message request = {TOPIC_GOAL, .goal = {monotonic_ns(), place.pose.x, place.pose.y,
                                                   place.has_yaw, place.pose.yaw}};
    int status = NO_ANSWER;
    for (int sent = 0; sent < MAX_REPEATS && status == NO_ANSWER; sent++) {
        if (request.stamp_ns)
            bus_publish(bus, &request);
        int64_t repeat_ns = monotonic_ns() + nanoseconds(REPEAT_MS / 1e3);
        struct message message;
        while (status == NO_ANSWER && monotonic_ns() < repeat_ns &&
               bus_receive(bus, &message, ms_until(repeat_ns))) {
            if (!request.stamp_ns && message.stamp_ns)
                repeat_ns = 0; /* the run's time is now known, and the planner is there */
            request.stamp_ns = message.stamp_ns;
            if (message.topic == TOPIC_GOALS && message.goals.answers == request.goal.id)
                status = report_answer(&message.goals, place);
            message_free(&message);
        }
    }
    return status;
}

int ctl_goto(struct bus *bus, struct place place)
{
    bus_subscribe(bus, TOPIC_BIT(GOALS) | TOPIC_BIT(MISSION));
    int status = bus_join(bus, JOIN_TIMEOUT_MS) ? send_until_answered(bus, place) : NO_ANSWER;
    if (status == NO_ANSWER)
        log_warning("no planner answered; the run has ended, or its planner does not take goals");
    return status == NO_ANSWER ? EXIT_FAULT : status;
}
