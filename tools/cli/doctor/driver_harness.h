/* Runs the drivers and cores of lidar_d and base_d in one process, without the bus, the mapper or
 * the planner. Odometry is used as the robot's pose. */
#pragma once
#include "common/daemon/daemon.h"

enum harness_part { HARNESS_LIDAR, HARNESS_BASE, HARNESS_PARTS };

struct harness_slot {
    struct driver_harness *harness;
    const struct stage *stage;
    const struct device *driver;
    struct publisher from_core, from_device;
    void *core, *device; /* NULL for a part that is left out */
};

/* The slots point back to this struct, so it must not be moved after driver_harness_open. */
struct driver_harness {
    struct settings settings;
    struct publisher listener;
    struct harness_slot slots[HARNESS_PARTS];
    enum harness_part sender; /* the part that sent the message now passed to the listener */
    /* If not NULL, the wheels get this velocity in place of each command of base_d's core. */
    const struct drive_message *manual_command;
};

/* Starts the parts whose bit (1 << part) is set in `parts`, with a copy of the settings. `listener`
 * receives every message. Release the harness with driver_harness_close. */
void driver_harness_open(struct driver_harness *harness, const struct settings *settings,
                         unsigned parts, struct publisher listener);
/* Stops the wheels and the lidar, closes the ports and frees the cores. It may be called twice. */
void driver_harness_close(struct driver_harness *harness);
/* Delivers a message to the cores that subscribe to its topic. */
void driver_harness_send(struct driver_harness *harness, const struct message *message);
/* Runs one cycle of each driver and its core, without blocking. */
void driver_harness_service(struct driver_harness *harness, int64_t now_ns);
/* Waits until a device needs service, runs one cycle, and returns the monotonic time in
 * nanoseconds. */
int64_t driver_harness_poll(struct driver_harness *harness);
