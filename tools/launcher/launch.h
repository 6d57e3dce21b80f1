/* Starts the bus, the daemons and what feeds them, watches over them, and saves what they made. */
#pragma once
#include "common/settings/settings.h"
#include "tools/lib/lockstep/pipeline.h"

struct launch {
    struct settings settings;
    const char *out; /* NULL for a name from the date */
    bool force;
    unsigned stages; /* a bit for each daemon that takes part */
    /* A shell command in place of that daemon, or "none" to leave its place open. */
    const char *commands[DAEMON_COUNT];
    const char *view;         /* where to serve the live view, as typed; NULL for none */
    const char *listen, *key; /* the bus over TCP (common/bus/bus_tcp.h); either may be NULL */
    double speed;             /* times real time; 0 for as fast as it goes */
    /* No ticks: the daemons run freely, and the launcher restarts them and ends the run. */
    bool real_time;
    /* The bus carries a recorded run, so the launcher adds nothing and takes no outcome from it. */
    bool rerun;
    bool unsaved; /* no folder, no sinks, no files; not for a real-time run */
    /* The program that feeds the run (tools/lib/lockstep/source_args.h), then its own arguments.
     * A real-time run may have none. */
    const char *source[16];
};

/* Returns the exit status. */
int launch_run(const struct launch *launch);
