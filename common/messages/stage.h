/* What a daemon's core looks like from outside: messages in, messages out. A core sees no socket,
 * clock or port, so the same rounds of input always give the same output. */
#pragma once
#include "common/messages/stage_topics.h"
#include "common/settings/settings.h"

/* Where a core's messages go. They are copied before `send` returns. */
struct publisher {
    void (*send)(void *receiver, const struct message *message);
    void *receiver;
    const char *stage;
};

void publish(const struct publisher *out, const struct message *message);
/* Tells a person; `level` is "info", "warning" or "error". */
void publish_event(const struct publisher *out, int64_t stamp_ns, const char *level,
                   const char *format, ...) PRINTF_LIKE(4);

struct stage {
    const char *name, *purpose;
    const char *sections; /* of the settings that it reads, as "a|b" */
    uint64_t inputs;      /* a set of TOPIC_BIT */

    /* The settings and the publisher outlive the core. */
    void *(*create)(const struct settings *settings, const struct publisher *out);
    /* A round is `on_message` for each input, which it borrows, and then `update` unless that is
     * NULL. */
    void (*on_message)(void *core, const struct message *message);
    void (*update)(void *core);
    void (*destroy)(void *core);
    /* After a restart, right after `create`: each of the stage's own last messages, borrowed.
     * The `control` and `zones` still in force follow through `on_message`. May be NULL. */
    void (*restore)(void *core, const struct message *earlier);
};
