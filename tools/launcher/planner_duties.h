/* Checks that a replaced planner stops exploring at the time limit and after a `home` command,
 * which base_d sends when the battery is low. If it goes on, the launcher first warns, and then
 * stops the run. All times are on the run's clock. */
#pragma once
#include "common/messages/stage.h"

/* A planner may explore for this long after it should have stopped, before the warning. It then has
 * as long again before the run is stopped. */
#define DUTY_GRACE_S 10.0

struct planner_duties {
    const struct mission_settings *settings;
    int64_t stamp_ns;     /* of the latest pose */
    double elapsed_s;     /* since the planner's first message, without pauses */
    double overdue_s;     /* how long it has explored when it should not */
    bool started, paused; /* `paused` is by a command or a setting */
    bool planner_paused, exploring;
    bool sent_home, warned, stopped;
    const char *outcome; /* the run's outcome, once a duty is due; otherwise NULL */
    char cause[201];     /* why the exploration must end; as long as a `control` reason */
};

/* Borrows the settings. */
void planner_duties_init(struct planner_duties *duties, const struct mission_settings *settings);
/* Call it for every message. */
void planner_duties_on_message(struct planner_duties *duties, const struct message *message);
/* Publishes the warning and the commands that are due. */
void planner_duties_enforce(struct planner_duties *duties, const struct publisher *out);
