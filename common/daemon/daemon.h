/* The main loop of every daemon. It parses the options, joins the bus, and runs the daemon's core
 * (see stage.h) in processing cycles. In real time, a cycle runs whenever input arrives. After the
 * first `tick` message the daemon is in lockstep mode, and runs one cycle for each tick. */
#pragma once
#include "common/messages/stage.h"

/* A hardware driver. Its readings reach the core as messages. They are also published on the bus,
 * so that a log or the simulator can replace the hardware. */
struct device {
    /* Returns the driver's state, or NULL if the settings say that the input comes from the bus. */
    void *(*open)(const struct settings *settings, const struct publisher *out);
    /* Returns the file descriptor to wait on, or -1. Lowers *timeout_ms if `service` must run
     * sooner. */
    int (*prepare_wait)(void *device, int *timeout_ms);
    /* Does the driver's I/O. It is called in every iteration of the loop, and must not block. */
    void (*service)(void *device, int64_t now_ns);
    /* Receives every message that the core publishes. May be NULL. */
    void (*command)(void *device, const struct message *message);
    /* Closes the hardware and frees the driver's state. */
    void (*close)(void *device);
    /* The topics that the core gets from the driver instead of the bus, as a set of TOPIC_BIT. */
    uint64_t reports;
};

/* Runs the daemon until the run ends or a stop signal arrives, and returns the exit status.
 * `device` is NULL for a daemon without hardware. */
int daemon_main(int argc, char **argv, const struct stage *stage, const struct device *device);
