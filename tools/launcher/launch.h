/* The launcher: starts the bus, the daemons and their data source, supervises them, and saves the
 * results. */
#pragma once
#include "common/settings/settings.h"
#include "tools/lib/lockstep/pipeline.h"
#include "tools/lib/results/loaded_map.h"

struct launch {
    struct settings settings;
    const char *out; /* the results folder; NULL to name it after the date */
    bool force;      /* replace the results of an earlier run in that folder */
    unsigned stages; /* a bit for each daemon that takes part */
    /* For each daemon, NULL or a shell command that replaces it. "none" starts no process and waits
     * for the user to start one. */
    const char *commands[DAEMON_COUNT];
    const char *view;         /* where to serve the live view, as typed; NULL for none */
    const char *listen, *key; /* the bus over TCP (common/bus/bus_tcp.h); either may be NULL */
    double speed;             /* times real time; 0 for as fast as it goes */
    /* There is no lockstep: the daemons run freely, and the launcher restarts them and ends the
     * run. */
    bool real_time;
    /* The bus carries a recorded run, so the launcher does not restore stages, request maps or use
     * the recorded outcome. */
    bool rerun;
    bool unsaved;              /* write no results; not allowed in a real-time run */
    const char *log_damage;    /* what is wrong with the log that is replayed, or NULL */
    struct warnings findings;  /* the flaws that calibration found in that log */
    struct loaded_map map;     /* to go on from; there may be none */
    char *const *command_line; /* from the subcommand on, ending with NULL; may be NULL */
    /* The data source's program (tools/lib/lockstep/source_args.h) and its own arguments, ending
     * with NULL. A real-time run may have no source. */
    const char *source[16];
};

/* Performs the whole run, and returns the exit status for the process. Call output_relay_start
 * first. */
int launch_run(const struct launch *launch);
