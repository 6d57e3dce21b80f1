#include "tools/launcher/recorder.h"

#include "common/util/clock.h"
#include "tools/lib/log/run_log.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* The queue is written and synced this often. If the disk needs at most 0.4 s for that, a power cut
 * loses at most one second. */
#define SYNC_PERIOD_S 0.6
/* A lockstep run is faster than the wall clock, so a chunk also ends after this much of the run's
 * own time, or at CHUNK_BYTES. */
#define CHUNK_SPAN_S 1.0
enum {
    CHUNK_BYTES = 1 << 20,
    WAKE_WRITER_BYTES = 1 << 20,        /* a queue of this size wakes the writer early */
    MAX_LOCKSTEP_QUEUE_BYTES = 4 << 20, /* above this, a lockstep run waits for the disk */
    MAX_QUEUE_BYTES = 32 << 20,         /* above this, a real-time run stops recording */
};

struct entry {
    char topic[TOPIC_NAME_SIZE];
    void *payload;
    size_t size;
    int64_t stamp_ns, received_ns;
};
struct entries LIST_OF(struct entry);

struct recorder {
    struct run *run;
    char *path;
    bool real_time, failure_published;
    pthread_t thread;

    /* Shared between the two threads, and protected by `lock`. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct entries queue;
    size_t queued_bytes;
    bool closing;
    struct error failure; /* empty unless the recording has stopped */

    /* Used only by the writer thread. */
    int fd;
    struct mcap_writer *writer;
    int64_t clock_ns, chunk_start_ns, sync_due_ns;
};

/* The caller must hold the lock. */
static void stop_recording(struct recorder *recorder, const char *cause)
{
    if (*recorder->failure.text)
        return;
    error_set(&recorder->failure, "%s", cause);
    log_warning("RECORDING STOPPED: cannot write %s: %s. The run continues without its log",
                recorder->path, cause);
    pthread_cond_broadcast(&recorder->changed);
}

/* Sets errno to ENOSPC for the caller's error message. */
static bool has_disk_space(int fd)
{
    bool full = disk_free_bytes(fd) < DISK_RESERVE_BYTES;
    errno = ENOSPC;
    return !full;
}

static bool end_chunk(struct recorder *recorder)
{
    recorder->chunk_start_ns = recorder->clock_ns;
    return has_disk_space(recorder->fd) && mcap_end_chunk(recorder->writer);
}

/* The log time never decreases, so sorting by it preserves the order on the bus. */
static bool write_entry(struct recorder *recorder, const struct entry *entry)
{
    if (entry->received_ns > recorder->clock_ns)
        recorder->clock_ns = entry->received_ns;
    bool chunk_full = seconds(recorder->clock_ns - recorder->chunk_start_ns) >= CHUNK_SPAN_S ||
                      mcap_chunk_bytes(recorder->writer) >= CHUNK_BYTES;
    bool ok = !chunk_full || end_chunk(recorder);
    mcap_add_message(recorder->writer, &(struct frame){entry->topic, entry->payload, entry->size},
                     recorder->clock_ns, entry->stamp_ns ? entry->stamp_ns : recorder->clock_ns);
    return ok;
}

static bool write_batch(struct recorder *recorder, const struct entries *batch, bool last)
{
    for (size_t i = 0; i < batch->count; i++)
        if (!write_entry(recorder, &batch->at[i]))
            return false;
    if (!last && monotonic_ns() < recorder->sync_due_ns)
        return true;
    recorder->sync_due_ns = monotonic_ns() + nanoseconds(SYNC_PERIOD_S);
    return end_chunk(recorder) && (!last || mcap_end_file(recorder->writer)) &&
           (fdatasync(recorder->fd) == 0 || errno == EINVAL);
}

static void entries_free(struct entries *entries)
{
    for (size_t i = 0; i < entries->count; i++)
        free(entries->at[i].payload);
    free(entries->at);
}

/* Moves the queue into `batch`, which the caller frees. Returns true if this is the last batch. */
static bool wait_for_batch(struct recorder *recorder, struct entries *batch)
{
    struct timespec due = {(time_t)(recorder->sync_due_ns / NS_PER_S),
                           (long)(recorder->sync_due_ns % NS_PER_S)};
    pthread_mutex_lock(&recorder->lock);
    while (!recorder->closing && recorder->queued_bytes < WAKE_WRITER_BYTES &&
           pthread_cond_timedwait(&recorder->changed, &recorder->lock, &due) == 0)
        continue;
    *batch = recorder->queue;
    recorder->queue = (struct entries){0};
    recorder->queued_bytes = 0;
    bool last = recorder->closing || *recorder->failure.text;
    pthread_cond_broadcast(&recorder->changed);
    pthread_mutex_unlock(&recorder->lock);
    return last;
}

static void *write_until_closed(void *argument)
{
    struct recorder *recorder = argument;
    for (bool last = false; !last;) {
        struct entries batch;
        last = wait_for_batch(recorder, &batch);
        if (!write_batch(recorder, &batch, last)) {
            const char *cause = strerror(errno);
            pthread_mutex_lock(&recorder->lock);
            stop_recording(recorder, cause);
            pthread_mutex_unlock(&recorder->lock);
            last = true;
        }
        entries_free(&batch);
    }
    return NULL;
}

/* The writer thread blocks all signals, because Ctrl-C must wake the main thread. */
static void start_thread(struct recorder *recorder)
{
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&recorder->changed, &monotonic);
    pthread_mutex_init(&recorder->lock, NULL);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int status = pthread_create(&recorder->thread, NULL, write_until_closed, recorder);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (status != 0)
        die(EXIT_FAULT, "cannot start the recorder: %s", strerror(status));
}

static void *open_recorder(struct run *run)
{
    char *path = xformat("%s/" RUN_LOG_FILE, run->folder.path);
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (fd < 0) {
        const char *cause = strerror(errno);
        log_warning("NOT RECORDING: cannot write %s: %s", path, cause);
        warnings_set(&run->run_state.warnings, "recording_failed", "cannot write %s: %s", path,
                     cause);
        free(path);
        return NULL;
    }
    fsync(run->folder.lock); /* sync the folder, so the new file survives a power cut */
    struct recorder *recorder = xcalloc(1, sizeof *recorder);
    recorder->run = run;
    recorder->path = path;
    recorder->real_time = run->launch->real_time;
    recorder->fd = fd;
    recorder->writer = run_log_begin(fd, &run->launch->settings);
    start_thread(recorder);
    return recorder;
}

/* The receive time is the monotonic clock in a real-time run. In lockstep the message stamps are
 * the only clock. */
static void enqueue(struct recorder *recorder, const struct frame *frame, int64_t stamp_ns)
{
    struct entry entry = {"", xmemdup(frame->payload, frame->size, 1), frame->size, stamp_ns,
                          recorder->real_time ? monotonic_ns() : stamp_ns};
    snprintf(entry.topic, sizeof entry.topic, "%s", frame->topic);
    LIST_ADD(&recorder->queue, entry);
    recorder->queued_bytes += sizeof entry + frame->size;
    if (recorder->queued_bytes >= WAKE_WRITER_BYTES)
        pthread_cond_broadcast(&recorder->changed);
}

static void on_message(void *sink, const struct frame *frame, const struct message *message)
{
    struct recorder *recorder = sink;
    if (strncmp(frame->topic, "hello.", strlen("hello.")) == 0)
        return; /* the connection handshake, which uses a new topic for each client */
    pthread_mutex_lock(&recorder->lock);
    while (!recorder->real_time && recorder->queued_bytes > MAX_LOCKSTEP_QUEUE_BYTES &&
           !*recorder->failure.text)
        pthread_cond_wait(&recorder->changed, &recorder->lock);
    if (recorder->queued_bytes > MAX_QUEUE_BYTES)
        stop_recording(recorder, "the disk is too slow");
    if (!*recorder->failure.text)
        enqueue(recorder, frame, message ? message->stamp_ns : 0);
    bool failed = *recorder->failure.text; /* once it is set, the text never changes */
    pthread_mutex_unlock(&recorder->lock);
    if (failed && !recorder->failure_published)
        publish_warning(&recorder->run->out, recorder->run->run_state.last_ns, "recording_failed",
                        "the log ends early: %s", recorder->failure.text);
    recorder->failure_published = failed;
}

/* Adds a warning if the log is incomplete. That does not make the run fail. */
static bool close_recorder(void *sink, struct error *error)
{
    (void)error;
    struct recorder *recorder = sink;
    pthread_mutex_lock(&recorder->lock);
    recorder->closing = true;
    pthread_cond_broadcast(&recorder->changed);
    pthread_mutex_unlock(&recorder->lock);
    pthread_join(recorder->thread, NULL);
    if (*recorder->failure.text)
        warnings_set(&recorder->run->run_state.warnings, "recording_failed", "%s ends early: %s",
                     recorder->path, recorder->failure.text);
    close(recorder->fd);
    mcap_writer_free(recorder->writer);
    entries_free(&recorder->queue);
    free(recorder->path);
    free(recorder);
    return true;
}

const struct sink RECORDER_SINK = {open_recorder, on_message, close_recorder};
