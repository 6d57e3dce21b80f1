/* A process of the run. It has its own process group, so that Ctrl-C reaches only the launcher,
 * and it dies with the launcher. */
#pragma once
#include "common/util/error.h"

#include <sys/types.h>

struct child {
    const char *name;
    pid_t pid;     /* 0 when it is not running */
    pid_t group;   /* its own number, or its keeper's */
    int lifeline;  /* with a keeper: the pipe whose closing tells it that we have died */
    int exit_code; /* once it has ended; -1 after a signal */
};

/* `argv[0]` is an absolute path, or the name of one of our programs, which lie beside this one. */
bool child_start(struct child *child, const char *const *argv, struct error *error);
/* A shell command. All that it starts dies with the launcher too, unless it leaves the group. */
bool child_start_command(struct child *child, const char *command, struct error *error);
/* Reaps it if it has ended, and then says how in `how`. */
bool child_has_ended(struct child *child, struct error *how);
/* Computing, waiting for a processor or waiting for the disk: not asleep and not stopped. */
bool child_is_busy(const struct child *child);
/* Returns at once: child_has_ended tells when it has gone. */
void child_kill(const struct child *child);
/* SIGTERM, and SIGKILL for those that take too long. False if one exited with a failure. */
bool children_stop(struct child *children, size_t count, struct error *error);
