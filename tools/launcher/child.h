/* Starts, monitors and stops a child process. Each child has its own process group, so that Ctrl-C
 * reaches only the launcher. A child is killed when the launcher dies. */
#pragma once
#include "common/util/error.h"

#include <sys/types.h>

struct child {
    const char *name;
    pid_t pid;       /* 0 when it is not running */
    pid_t group;     /* its own pid, or that of its reaper (see child.c) */
    int parent_pipe; /* with a reaper: a pipe that closes when the launcher dies */
    int exit_code;   /* valid after it has ended; -1 if a signal killed it */
};

/* Starts a program. `argv[0]` is an absolute path, or the name of a gradex program in the same
 * folder as the running one. */
bool child_start(struct child *child, const char *const *argv, struct error *error);
/* Starts a shell command. The processes that it starts are also killed when the launcher dies,
 * unless they leave the process group. */
bool child_start_command(struct child *child, const char *command, struct error *error);
/* If the child has ended, reaps it, describes its exit in `reason` and returns true. It returns
 * true only once for each start. */
bool child_has_ended(struct child *child, struct error *reason);
/* Returns true if the child is running, runnable or waiting for the disk (Linux states R and D). */
bool child_is_busy(const struct child *child);
/* Sends SIGKILL to the child and its group without waiting. Use child_has_ended to reap it. */
void child_kill(const struct child *child);
/* Sends SIGTERM, then SIGKILL to the children that take too long, and reaps them all. Returns false
 * if one exited with a nonzero status. */
bool child_stop_all(struct child *children, size_t count, struct error *error);
