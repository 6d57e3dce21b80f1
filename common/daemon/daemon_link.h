/* A daemon's tie to its run: joining it, and noticing that it has gone. */
#pragma once
#include "common/bus/bus.h"
#include "common/messages/stage.h"
#include "common/util/list.h"

struct messages LIST_OF(struct message);

struct daemon_link {
    const char *address;
    const struct stage *stage;
    struct bus *bus;

    bool remote, launched;    /* a bus that was started by hand has no launcher */
    int64_t token, run;       /* as in `join` and `welcome` */
    struct messages restores; /* for the caller to take */
    struct messages early;    /* `control` and `zones` that came meanwhile; likewise */
    char *settings_path;      /* NULL if the run has none */
    int64_t heard_ns, checked_ns;
    bool over;
};

/* Fill in the first part of the struct. Release with daemon_link_free, whatever the result. */
bool daemon_link_join(struct daemon_link *link, struct error *error);
void daemon_link_free(struct daemon_link *link);
/* Sees every message after joining. True if it is input for the stage. */
bool daemon_link_passes(struct daemon_link *link, const struct message *message);
/* False once the run is over, and then sets the error if it vanished without a word. */
bool daemon_link_holds(struct daemon_link *link, double timeout_s, struct error *error);

/* Frees each, and keeps the list's room. */
void messages_clear(struct messages *messages);
