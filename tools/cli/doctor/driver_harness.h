/* The drivers and their two cores in one process, with no bus, mapper or planner: odometry stands
 * in for the pose. */
#pragma once
#include "common/daemon/daemon.h"

enum hookup_part { HOOKUP_LIDAR, HOOKUP_BASE, HOOKUP_PARTS };

struct hookup_seat {
    struct hookup *hookup;
    const struct stage *stage;
    const struct device *driver;
    struct publisher from_core, from_device;
    void *core, *device; /* NULL for a part that is left out */
};

/* It must not move after hookup_open. */
struct hookup {
    struct settings settings;
    struct publisher listener;
    struct hookup_seat seats[HOOKUP_PARTS];
    enum hookup_part speaker; /* of the message that the listener is hearing */
};

/* `parts` has a bit for each. `listener` gets every message. Release with hookup_close. */
void hookup_open(struct hookup *hookup, const struct settings *settings, unsigned parts,
                 struct publisher listener);
void hookup_close(struct hookup *hookup);
/* To the cores that read its topic. */
void hookup_send(struct hookup *hookup, const struct message *message);
/* One turn of both daemons' loops. */
void hookup_service(struct hookup *hookup, int64_t now_ns);
/* Waits until a device needs a turn, gives it, and returns the time. */
int64_t hookup_turn(struct hookup *hookup);
