#include "common/util/output_relay.h"

#include "common/util/clock.h"
#include "common/util/error.h"
#include "common/util/stop_signal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

/* Tells child processes that their output cannot block. */
#define RELAYED_VARIABLE "GRADEX_OUTPUT_RELAYED"
#define LOSS_NOTICE "\ngradex: the output was blocked, so some of it was left out here\n"
/* How long a program that exits waits for its last text to be written. */
#define EXIT_WAIT_S 1.0
enum { CHUNK_BYTES = 4096, READ_END = 0, WRITE_END = 1 };

/* The relay's ring buffer. One thread fills it from stdin, and another empties it to stdout. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    size_t first, count;
    bool lost, ended;
} queue = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
static char queued_text[OUTPUT_RELAY_BYTES];

/* In the program, for stdout and stderr: the relay's pid and the original file, or 0 for none. */
static pid_t relays[STDERR_FILENO + 1];
static int originals[STDERR_FILENO + 1];

/* Overwrites the oldest text if it must, because the end of a run's output matters most. */
static void queue_add(const char *text, size_t size)
{
    pthread_mutex_lock(&queue.lock);
    for (size_t i = 0; i < size; i++) {
        queued_text[(queue.first + queue.count) % OUTPUT_RELAY_BYTES] = text[i];
        if (queue.count < OUTPUT_RELAY_BYTES) {
            queue.count++;
        } else {
            queue.first = (queue.first + 1) % OUTPUT_RELAY_BYTES;
            queue.lost = true;
        }
    }
    queue.ended = size == 0;
    pthread_cond_signal(&queue.changed);
    pthread_mutex_unlock(&queue.lock);
}

/* Waits for text and returns its size, which is 0 at the end. */
static size_t queue_take(char text[CHUNK_BYTES])
{
    pthread_mutex_lock(&queue.lock);
    while (!queue.count && !queue.ended)
        pthread_cond_wait(&queue.changed, &queue.lock);
    size_t size = queue.lost ? (size_t)snprintf(text, CHUNK_BYTES, LOSS_NOTICE) : 0;
    queue.lost = false;
    for (; size < CHUNK_BYTES && queue.count; queue.count--) {
        text[size++] = queued_text[queue.first];
        queue.first = (queue.first + 1) % OUTPUT_RELAY_BYTES;
    }
    if (!queue.count)
        queue.first = 0; /* so that the rest of the buffer takes no memory */
    pthread_mutex_unlock(&queue.lock);
    return size;
}

static void *read_until_end(void *unused)
{
    char text[CHUNK_BYTES];
    for (ssize_t size; (size = TEMP_FAILURE_RETRY(read(STDIN_FILENO, text, sizeof text))) > 0;)
        queue_add(text, (size_t)size);
    queue_add(text, 0);
    return unused;
}

/* If the reader has gone, the text is discarded. */
static void write_all(const char *text, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(STDOUT_FILENO, text + done, size - done);
        if (written > 0)
            done += (size_t)written;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){STDOUT_FILENO, POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return;
    }
}

/* It ignores the signals that end a run, because the run still has its results to print. */
static _Noreturn void run_relay(const int ends[2], int output)
{
    static const int ignored[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGTTOU};
    for (size_t i = 0; i < COUNT_OF(ignored); i++)
        signal(ignored[i], SIG_IGN);
    prctl(PR_SET_NAME, "gradex-output");
    dup2(ends[READ_END], STDIN_FILENO);
    dup2(output, STDOUT_FILENO);
    close(STDERR_FILENO);
    close(ends[WRITE_END]);
    pthread_t reader;
    if (pthread_create(&reader, NULL, read_until_end, NULL) != 0)
        _exit(EXIT_FAULT);
    char text[CHUNK_BYTES];
    for (size_t size; (size = queue_take(text)) > 0;)
        write_all(text, size);
    _exit(EXIT_DONE);
}

/* With a pseudo-terminal, programs still flush each line and draw their progress in place. */
static bool open_terminal_like(int terminal, int ends[2])
{
    struct termios modes;
    if (tcgetattr(terminal, &modes) != 0)
        return false;
    int flags = O_RDWR | O_NOCTTY | O_CLOEXEC, master = posix_openpt(flags);
    if (master < 0)
        return false;
    const char *name = unlockpt(master) == 0 ? ptsname(master) : NULL;
    int slave = name ? open(name, flags) : -1;
    if (slave < 0) {
        close(master);
        return false;
    }
    modes.c_oflag &= ~(tcflag_t)OPOST; /* the real terminal converts the line ends */
    tcsetattr(slave, TCSANOW, &modes);
    struct winsize size;
    if (ioctl(terminal, TIOCGWINSZ, &size) == 0)
        ioctl(slave, TIOCSWINSZ, &size);
    ends[READ_END] = master;
    ends[WRITE_END] = slave;
    return true;
}

static void redirect(int output, int to)
{
    originals[output] = fcntl(output, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    dup2(to, output);
}

/* If the relay cannot be started, the output stays direct. */
static void start_relay(int output)
{
    int ends[2];
    if (!open_terminal_like(output, ends) && pipe2(ends, O_CLOEXEC) != 0)
        return;
    pid_t pid = fork();
    if (pid == 0)
        run_relay(ends, output);
    if (pid > 0) {
        relays[output] = pid;
        redirect(output, ends[WRITE_END]);
    }
    close(ends[READ_END]);
    close(ends[WRITE_END]);
}

static void await_relay(pid_t relay, int64_t deadline_ns)
{
    while (waitpid(relay, NULL, WNOHANG) == 0) {
        if (monotonic_ns() > deadline_ns) {
            if (stop_signals_seen() && kill(relay, SIGKILL) == 0)
                waitpid(relay, NULL, 0);
            return;
        }
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
}

/* Putting the original files back closes the relays' inputs, which tells them to finish. */
static void finish_relays(void)
{
    fflush(stdout);
    for (int output = STDOUT_FILENO; output <= STDERR_FILENO; output++)
        if (originals[output])
            dup2(originals[output], output);
    int64_t deadline_ns = monotonic_ns() + nanoseconds(EXIT_WAIT_S);
    for (int output = STDOUT_FILENO; output <= STDERR_FILENO; output++)
        if (relays[output])
            await_relay(relays[output], deadline_ns);
}

static bool can_block(int output, struct stat *file)
{
    return fstat(output, file) == 0 &&
           (S_ISFIFO(file->st_mode) || S_ISSOCK(file->st_mode) || isatty(output));
}

/* Otherwise a closed standard file's number would go to the next file that is opened. */
static void fill_closed_standard_files(void)
{
    int file = open("/dev/null", O_RDWR);
    while (file >= 0 && file <= STDERR_FILENO)
        file = open("/dev/null", O_RDWR);
    if (file >= 0)
        close(file);
}

void output_relay_start(void)
{
    if (getenv(RELAYED_VARIABLE))
        return;
    setenv(RELAYED_VARIABLE, "1", 1);
    fill_closed_standard_files();
    struct stat out, err;
    bool relay_out = can_block(STDOUT_FILENO, &out), relay_err = can_block(STDERR_FILENO, &err);
    bool shared = relay_out && relay_err && out.st_dev == err.st_dev && out.st_ino == err.st_ino;
    if (relay_out)
        start_relay(STDOUT_FILENO);
    if (shared) /* one relay keeps the lines of both in order */
        redirect(STDERR_FILENO, STDOUT_FILENO);
    else if (relay_err)
        start_relay(STDERR_FILENO);
    atexit(finish_relays);
}
