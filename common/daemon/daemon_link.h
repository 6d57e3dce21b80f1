/* A daemon's connection to its run: the join handshake with the launcher (`join`, any `restore`
 * messages, `welcome`), and the check that the run is still alive. */
#pragma once
#include "common/bus/bus.h"
#include "common/messages/stage.h"
#include "common/util/list.h"

/* A list of decoded messages, which it owns. */
struct messages LIST_OF(struct message);

/* The caller sets the first three fields and zeroes the rest. */
struct daemon_link {
    const char *address;
    const struct stage *stage;
    struct bus *bus;

    bool remote;                    /* the bus is reached over TCP */
    bool has_launcher;              /* false for a bus that was started by hand */
    int64_t token, run;             /* as in the `join` and `welcome` messages */
    struct messages restores;       /* the saved state, for the caller to process after joining */
    struct messages early_commands; /* `control` and `zones` received while joining; likewise */
    char *settings_path;            /* the run's settings file, or NULL if it has none */
    int64_t last_message_ns, last_folder_check_ns; /* on the monotonic clock */
    bool run_ended;
};

/* Joins the run, waiting for the bus and the launcher. Release the link with daemon_link_free, even
 * after a failure. */
bool daemon_link_join(struct daemon_link *link, struct error *error);
/* Frees what the link owns. The bus stays open. */
void daemon_link_free(struct daemon_link *link);
/* Call this for every message received after joining. Returns true if it is input for the stage. */
bool daemon_link_on_message(struct daemon_link *link, const struct message *message);
/* Returns false once the run has ended. The error is set only if a remote run has been silent for
 * `timeout_s` (at least 10 s). */
bool daemon_link_is_alive(struct daemon_link *link, double timeout_s, struct error *error);

/* Frees every message and empties the list, but keeps its storage. */
void messages_clear(struct messages *messages);
