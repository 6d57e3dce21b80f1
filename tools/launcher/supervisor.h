/* The process supervisor and watchdog. In lockstep, the run ends if a process dies. In real time,
 * the supervisor restarts a process that dies or hangs, tells base_d to stop meanwhile (with the
 * `watch` message), and runs the shutdown sequence. */
#pragma once
#include "tools/launcher/liveness.h"
#include "tools/launcher/process_table.h"
#include "tools/launcher/shutdown.h"
#include "tools/lib/results/warnings.h"

#define SUPERVISOR_PERIOD_S 0.1

struct process_record {
    int total_restarts;             /* unlike `restarts`, it is never reset */
    int64_t restarts, restarted_ns; /* the recent restarts, and the time of the last */
    bool reported;                  /* a warning about its silence has been published */
    struct error cause;             /* why the supervisor killed it; otherwise empty */
};

struct supervisor {
    struct process_table *processes;
    const struct publisher *out;
    int64_t run;      /* identifies this run in `watch` messages */
    unsigned watched; /* a bit for each stage timed here and not by the scheduler */
    bool sends_watch;
    struct liveness stages[DAEMON_COUNT], bus_liveness;
    struct process_record records[PROCESS_COUNT];
    struct shutdown shutdown;
    int64_t stamp_ns; /* of the latest pose or odometry */
    int64_t echo_ns;  /* when `watch` last came back, on the monotonic clock */
    /* Why the bus was restarted, until the event about it has come back; otherwise empty. */
    struct error bus_failure;
    bool bad_input; /* a gradex daemon rejected its settings or its device */
};

/* Call it after the processes have been started. Borrows the table and the publisher. */
void supervisor_init(struct supervisor *supervisor, struct process_table *processes,
                     const struct publisher *out);
/* Updates the watchdog timers and the shutdown sequence. Call it for every message. */
void supervisor_on_message(struct supervisor *supervisor, const struct message *message);
/* Checks all processes and publishes `watch`. Call it every SUPERVISOR_PERIOD_S. Returns false when
 * the run must end, and sets `fault` if the cause is a failure. */
bool supervisor_update(struct supervisor *supervisor, struct error *fault);
/* Publishes a last `watch`, which tells the stages started by the user that the run is over. */
void supervisor_announce_end(struct supervisor *supervisor);
/* Adds the warnings about restarts and about a shutdown that was cut short. */
void supervisor_add_warnings(const struct supervisor *supervisor, struct warnings *warnings);
