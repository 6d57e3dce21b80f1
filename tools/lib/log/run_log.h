/* Writes and reads gradex's own log, run.mcap. It holds the settings and every bus message of a
 * run. docs/logs.md describes the format. */
#pragma once
#include "common/settings/settings.h"
#include "tools/lib/log/mcap_writer.h"

#define RUN_LOG_FILE "run.mcap"
/* Increase this only if an older release would misread a newer log. */
#define LOG_FORMAT 1

/* Starts a log with the version numbers, the settings and the known topics. Release with
 * mcap_writer_free. */
struct mcap_writer *run_log_begin(int fd, const struct settings *settings);

struct run_log {
    /* Called for each message in bus order; borrows both arguments. `message` is NULL if the frame
     * is malformed or not in `topics`. Returns false to stop reading. */
    bool (*on_message)(void *receiver, const struct frame *frame, const struct message *message);
    void *receiver;
    uint64_t topics; /* to decode, as a set of TOPIC_BIT; 0 for all */
    /* If not NULL, the recorded settings overwrite these before the first message. */
    struct settings *settings;

    /* Set by run_log_read. */
    int64_t logged_ns; /* when the current message was recorded, on the run's clock */
    char version[32];  /* of the gradex that recorded the log */
    uint64_t
        known_topics;    /* those that this gradex had, as TOPIC_BITs; 0 if the log does not say */
    struct error damage; /* empty if the log is intact; the readable part is delivered anyway */
};

/* Returns the path of the log if `path` is a run's folder, else `path`. The caller frees it. */
char *run_log_path(const char *path);
/* Returns whether the file is a log that gradex recorded. */
bool run_log_detect(const char *path);
/* Reads the whole log. Fill in the first part of the struct before calling this. Returns false if
 * gradex did not record the file, or if its format is too new. */
bool run_log_read(const char *path, struct run_log *log, struct error *error);
