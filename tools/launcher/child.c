#include "tools/launcher/child.h"

#include "common/util/alloc.h"
#include "common/util/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* The time between SIGTERM and SIGKILL. */
#define STOP_TIMEOUT_S 3.0
/* The kernel kills the launcher's children when it dies, but not their children. So the process
 * group of a shell command is led by a reaper: a small shell that kills the group when its input
 * pipe closes. */
#define REAPER_SCRIPT "trap '' HUP INT TERM; read -r nothing; kill -s KILL 0"
enum { NO_INPUT = -1 };

static char *program_path(const char *name)
{
    char self[PATH_MAX] = "";
    if (*name == '/' || readlink("/proc/self/exe", self, sizeof self - 1) <= 0)
        return xformat("%s", name);
    return xformat("%.*s/%s", (int)(strrchr(self, '/') - self), self, name);
}

/* Runs in the child after fork. It may use only async-signal-safe calls, because ZeroMQ's threads
 * may have been running. */
static _Noreturn void exec_child(const char *path, const char *const *argv, pid_t parent,
                                 pid_t group, int input)
{
    setpgid(0, group);
    prctl(PR_SET_PDEATHSIG, input == NO_INPUT ? SIGKILL : 0);
    signal(SIGTTOU, SIG_IGN);
    signal(SIGPIPE, SIG_DFL);
    signal(SIGXFSZ, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    dup2(input == NO_INPUT ? open("/dev/null", O_RDONLY | O_CLOEXEC) : input, STDIN_FILENO);
    if (getppid() == parent)
        execv(path, (char *const *)argv);
    _exit(127);
}

/* Returns the pid, or 0 on failure. A `group` of 0 creates a new process group. Only a reaper has
 * an `input`, and only a reaper survives the launcher. */
static pid_t spawn(const char *const *argv, pid_t group, int input, struct error *error)
{
    char *path = program_path(argv[0]);
    pid_t parent = getpid(), pid = access(path, X_OK) == 0 ? fork() : -1;
    if (pid == 0)
        exec_child(path, argv, parent, group, input);
    if (pid > 0)
        setpgid(pid, group);
    else
        error_set(error, "cannot start %s: %s; build or install gradex again", path,
                  strerror(errno));
    free(path);
    return pid > 0 ? pid : 0;
}

bool child_start(struct child *child, const char *const *argv, struct error *error)
{
    child->pid = child->group = spawn(argv, 0, NO_INPUT, error);
    return child->pid;
}

static void stop_reaper(const struct child *child)
{
    close(child->parent_pipe);
    if (child->group)
        waitpid(child->group, NULL, 0);
}

bool child_start_command(struct child *child, const char *command, struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail(error, "cannot start %s: %s", child->name, strerror(errno));
    child->parent_pipe = ends[1];
    child->group = spawn((const char *[]){"/bin/sh", "-c", REAPER_SCRIPT, NULL}, 0, ends[0], error);
    close(ends[0]);
    if (child->group)
        child->pid =
            spawn((const char *[]){"/bin/sh", "-c", command, NULL}, child->group, NO_INPUT, error);
    if (!child->pid)
        stop_reaper(child);
    return child->pid;
}

/* The child is also killed by its pid, in case it has left the group. */
void child_kill(const struct child *child)
{
    if (child->pid) {
        kill(-child->group, SIGKILL);
        kill(child->pid, SIGKILL);
    }
}

/* Kills the group before reaping the child. Until the leader is reaped, the kernel cannot give the
 * group's id to another process. */
static bool reap(struct child *child, int *status)
{
    siginfo_t info = {0};
    if (!child->pid || waitid(P_PID, (id_t)child->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
        !info.si_pid)
        return false;
    child_kill(child);
    waitpid(child->pid, status, 0);
    if (child->group != child->pid)
        stop_reaper(child);
    child->pid = 0;
    child->exit_code = WIFEXITED(*status) ? WEXITSTATUS(*status) : -1;
    return true;
}

bool child_is_busy(const struct child *child)
{
    char path[32], text[128] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", (int)child->pid);
    int file = child->pid ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return false;
    const char *after_name = read(file, text, sizeof text - 1) > 0 ? strrchr(text, ')') : NULL;
    close(file);
    return after_name && (!strncmp(after_name, ") R", 3) || !strncmp(after_name, ") D", 3));
}

static void describe_exit(const struct child *child, int status, struct error *reason)
{
    if (WIFSIGNALED(status))
        error_set(reason, "%s was killed by signal %d (%s)", child->name, WTERMSIG(status),
                  strsignal(WTERMSIG(status)));
    else
        error_set(reason, "%s exited with status %d", child->name, WEXITSTATUS(status));
}

bool child_has_ended(struct child *child, struct error *reason)
{
    int status = 0;
    if (!reap(child, &status))
        return false;
    describe_exit(child, status, reason);
    return true;
}

static int wait_for_exit(struct child *child, int64_t deadline_ns)
{
    int status = 0;
    while (child->pid && !reap(child, &status)) {
        if (monotonic_ns() > deadline_ns)
            child_kill(child);
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
    return status;
}

bool child_stop_all(struct child *children, size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (children[i].pid) {
            kill(-children[i].group, SIGTERM);
            kill(-children[i].group, SIGCONT);
        }
    }
    bool ok = true;
    int64_t deadline_ns = monotonic_ns() + nanoseconds(STOP_TIMEOUT_S);
    for (size_t i = 0; i < count; i++) {
        int status = wait_for_exit(&children[i], deadline_ns);
        if (WIFEXITED(status) && WEXITSTATUS(status) != 0) {
            describe_exit(&children[i], status, error);
            ok = false;
        }
    }
    return ok;
}
