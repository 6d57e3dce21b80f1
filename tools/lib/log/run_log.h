/* gradex's own log, run.mcap: see docs/logs.md. */
#pragma once
#include "common/settings/settings.h"
#include "tools/lib/log/mcap_writer.h"

#define RUN_LOG_FILE "run.mcap"
/* Rises only if an older release would misread a newer log. */
#define LOG_FORMAT 1

/* A writer that has been given the versions and the settings. Release with mcap_writer_free. */
struct mcap_writer *run_log_begin(int fd, const struct settings *settings);

struct run_log {
    /* Each message in the order of the bus; returns false to hear no more. `message` is NULL if it
     * did not decode, or is not of `topics`. Borrows both. */
    bool (*take)(void *receiver, const struct frame *frame, const struct message *message);
    void *receiver;
    uint64_t topics; /* to decode, as a set of TOPIC_BIT; 0 for all */
    /* Unless NULL, the recorded settings go over these before the first message. */
    struct settings *settings;

    int64_t logged_ns;   /* when the message in hand was recorded, on the run's clock */
    char version[32];    /* of the gradex that recorded it */
    struct error damage; /* empty for a sound log; otherwise what could be read has been */
};

/* The log in a run's folder, or else `path` itself. The caller frees it. */
char *run_log_path(const char *path);
/* Whether the file is one of ours. */
bool run_log_is(const char *path);
/* Fill in the first part of the struct before this. False if the file is not ours or is too new. */
bool run_log_read(const char *path, struct run_log *log, struct error *error);
