/* CARMEN's text logs. Each scan line carries the laser's pose, which is played as the odometry of a
 * robot with the laser at its middle; so the trajectory is the laser's. */
#pragma once
#include "tools/replay/import/carmen_line.h"
#include "tools/replay/import/import.h"

struct carmen_plan {
    enum carmen_kind kind;
    double range_max_m;
    bool with_odom;
};

bool carmen_survey(const char *path, const struct log_choice *choice, struct carmen_plan *plan,
                   struct log_facts *facts, struct error *error);
bool carmen_play(const char *path, const struct carmen_plan *plan, const struct listener *listener,
                 struct error *error);
