/* Whether the robot may drive at all: requests, the battery, and inputs that have gone stale. */
#pragma once
#include "common/messages/stage.h"

struct permit {
    const struct settings *settings;
    const struct publisher *out;
    int64_t now_ns, scan_ns, pose_ns, mission_ns, watch_ns, charged_ns, sent_home_ns;
    double watch_valid_s;
    char silent[48]; /* what the launcher says, as a reason */
    bool paused, stopped, exploring, armed;
    struct wheels_message wheels;
};

struct hold {
    const char *reason; /* NULL if the robot may drive */
    bool urgent;        /* something has failed: do not take the time to brake gently */
};

void permit_init(struct permit *permit, const struct settings *settings,
                 const struct publisher *out);
/* For every input. Publishes `control` for a low battery and for button SW2. */
void permit_take(struct permit *permit, const struct message *message);
struct hold permit_hold(const struct permit *permit);
