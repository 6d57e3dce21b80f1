/* The interface of a pipeline stage. A stage's "core" is its logic: it receives messages and
 * publishes messages, and has no access to sockets, clocks or serial ports. The same input cycles
 * therefore always produce the same output, which makes a replay exact. */
#pragma once
#include "common/messages/stage_topics.h"
#include "common/settings/settings.h"

/* The destination of a core's output. `send` copies what it needs before it returns. */
struct publisher {
    void (*send)(void *receiver, const struct message *message);
    void *receiver;    /* the first argument of `send` */
    const char *stage; /* the sender's name, for events */
};

/* Publishes a message. The caller keeps ownership of it. */
void publish(const struct publisher *out, const struct message *message);
/* Publishes an `event` message for the user. `level` is "info", "warning" or "error". */
void publish_event(const struct publisher *out, int64_t stamp_ns, const char *level,
                   const char *format, ...) PRINTF_LIKE(4);
/* Publishes a warning that limits how far the run's results can be trusted. It goes into
 * summary.json under `code`, and replaces an earlier one with that code. */
void publish_warning(const struct publisher *out, int64_t stamp_ns, const char *code,
                     const char *format, ...) PRINTF_LIKE(4);

/* One processing cycle calls `on_message` for each input, and then `update`. */
struct stage {
    const char *name, *purpose; /* `purpose` is shown by --help */
    const char *sections;       /* the sections of the settings that it reads, as "a|b" */
    uint64_t inputs;            /* the topics that it reads, as a set of TOPIC_BIT */

    /* Returns a new core. The settings and the publisher stay valid for as long as it exists. */
    void *(*create)(const struct settings *settings, const struct publisher *out);
    /* Handles one input. The message is valid only during the call. */
    void (*on_message)(void *core, const struct message *message);
    /* Finishes a cycle. May be NULL. */
    void (*update)(void *core);
    /* Frees the core. */
    void (*destroy)(void *core);
    /* Recovers state after a restart. It is called right after `create`, once for each saved output
     * of the previous process. The `control`, `zones` and `hint` messages that still apply follow
     * through `on_message`. The message is valid only during the call. May be NULL. */
    void (*restore)(void *core, const struct message *saved);
};
