#include "tools/bench/parallel.h"

#include "common/util/error.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

void parallel_run(void (*run)(const void *context, size_t index, void *result), const void *context,
                  void *results, size_t count, size_t size, size_t jobs)
{
    char *shared =
        mmap(NULL, count * size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        die(EXIT_FAULT, "out of memory for %zu runs", count);
    memcpy(shared, results, count * size);
    fflush(NULL);
    for (size_t started = 0, ended = 0; ended < count; ended++) {
        for (; started < count && started < ended + jobs; started++) {
            pid_t pid = fork();
            if (pid < 0)
                die(EXIT_FAULT, "cannot start a run: %s; lower --jobs", strerror(errno));
            if (pid > 0)
                continue;
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            run(context, started, shared + started * size);
            _exit(EXIT_DONE);
        }
        wait(NULL);
        if (isatty(STDERR_FILENO))
            fprintf(stderr, ended + 1 < count ? "\r%zu of %zu runs" : "\r\033[K", ended + 1, count);
    }
    memcpy(results, shared, count * size);
    munmap(shared, count * size);
}
