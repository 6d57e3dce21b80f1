/* The main loop that every daemon shares: options, the bus, and rounds of work for its core.
 * A daemon works as input comes until it hears a tick; from then on it works only on its ticks. */
#pragma once
#include "common/messages/stage.h"

/* Real hardware behind a daemon. What it reports goes to the core as messages, and onto the bus so
 * that a log can stand in for the hardware; the simulator publishes such messages itself. */
struct device {
    /* NULL if the settings say that the input comes over the bus. */
    void *(*open)(const struct settings *settings, const struct publisher *out);
    /* The descriptor to wait on, or -1; lowers *timeout_ms if the device needs a turn sooner. */
    int (*wait_on)(void *device, int *timeout_ms);
    /* Called on every turn of the loop. Must not block. */
    void (*service)(void *device, int64_t now_ns);
    /* Sees each message that the core sends. May be NULL. */
    void (*command)(void *device, const struct message *message);
    void (*close)(void *device);
    uint64_t reports; /* the topics that it stands for, as a set of TOPIC_BIT */
};

/* Returns the exit status. `device` may be NULL. */
int daemon_main(int argc, char **argv, const struct stage *stage, const struct device *device);
