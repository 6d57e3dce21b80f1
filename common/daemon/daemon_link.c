#include "common/daemon/daemon_link.h"

#include "common/bus/bus_folder.h"
#include "common/bus/bus_tcp.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

enum { JOIN_TIMEOUT_MS = 30000 };
#define JOIN_RETRY_S 2.0
#define FOLDER_CHECK_PERIOD_S 0.5
#define MIN_LINK_TIMEOUT_S 10.0

void messages_clear(struct messages *messages)
{
    for (size_t i = 0; i < messages->count; i++)
        message_free(&messages->at[i]);
    messages->count = 0;
}

/* settings_load needs a path, so the text is written to an in-memory file, which stays open. */
static void store_settings(struct daemon_link *link, const char *text)
{
    int file = memfd_create(BUS_SETTINGS_FILE, MFD_CLOEXEC);
    if (file < 0 || dprintf(file, "%s", text) < 0)
        die(EXIT_FAULT, "cannot store the run's settings: %s", strerror(errno));
    link->settings_path = xformat("/proc/self/fd/%d", file);
}

/* Accepts a `welcome` only if it is for this process and all its `restore` messages have
 * arrived. */
static bool accept_welcome(struct daemon_link *link, const struct welcome_message *welcome)
{
    if (welcome->token != link->token || welcome->restores != (int64_t)link->restores.count)
        return false;
    link->run = welcome->run;
    if (link->remote)
        store_settings(link, welcome->settings);
    return true;
}

/* Takes ownership of the message. Returns true if it completes the handshake. */
static bool on_join_reply(struct daemon_link *link, struct message *message)
{
    bool welcomed = message->topic == TOPIC_WELCOME && accept_welcome(link, &message->welcome);
    if (message->topic == TOPIC_RESTORE && message->restore.token == link->token) {
        if (message->restore.first)
            messages_clear(&link->restores);
        LIST_ADD(&link->restores, *message);
    } else if (message->topic == TOPIC_CONTROL || message->topic == TOPIC_ZONES) {
        LIST_ADD(&link->early_commands, *message);
    } else {
        message_free(message);
    }
    return welcomed;
}

/* Repeats `join` until the launcher answers. A daemon must not start without the answer: a
 * restarted mapper would replace the real map with an empty one. */
static bool await_welcome(struct daemon_link *link)
{
    struct join_message join = {link->stage->name, link->token, link->remote};
    int64_t deadline_ns = monotonic_ns() + nanoseconds(JOIN_TIMEOUT_MS / 1e3), retry_ns = 0;
    while (monotonic_ns() < deadline_ns && !stop_signals_seen()) {
        if (monotonic_ns() >= retry_ns) {
            bus_publish(link->bus, &(struct message){TOPIC_JOIN, .join = join});
            retry_ns = monotonic_ns() + nanoseconds(JOIN_RETRY_S);
        }
        struct message message;
        if (bus_receive(link->bus, &message, ms_until(retry_ns)) && on_join_reply(link, &message))
            return true;
    }
    return false;
}

static bool find_folder(struct daemon_link *link, struct error *error)
{
    if (access(link->address, X_OK) != 0)
        return fail(error, "no run at %s: %s; give a live run's folder, or tcp://HOST:PORT",
                    link->address, strerror(errno));
    char *path = xformat("%s/" BUS_SETTINGS_FILE, link->address);
    if (access(path, F_OK) == 0)
        link->settings_path = path;
    else
        free(path);
    return true;
}

bool daemon_link_join(struct daemon_link *link, struct error *error)
{
    link->remote = bus_is_tcp(link->address);
    link->has_launcher = link->remote || bus_folder_is_live(link->address);
    link->token = monotonic_ns() ^ ((int64_t)getpid() << 32); /* unique to this process */
    if (!link->remote && !find_folder(link, error))
        return false;
    uint64_t handshake = TOPIC_BIT(RESTORE) | TOPIC_BIT(WELCOME);
    uint64_t watchdog = link->remote ? TOPIC_BIT(WATCH) : 0;
    uint64_t commands = link->stage->inputs & (TOPIC_BIT(CONTROL) | TOPIC_BIT(ZONES));
    bus_subscribe(link->bus, handshake | watchdog | commands);
    bool ok = bus_join(link->bus, JOIN_TIMEOUT_MS) && (!link->has_launcher || await_welcome(link));
    link->last_message_ns = link->last_folder_check_ns = monotonic_ns();
    return ok || fail(error, "no answer from the run at %s; is it still live?", link->address);
}

void daemon_link_free(struct daemon_link *link)
{
    messages_clear(&link->restores);
    messages_clear(&link->early_commands);
    free(link->restores.at);
    free(link->early_commands.at);
    free(link->settings_path);
}

bool daemon_link_on_message(struct daemon_link *link, const struct message *message)
{
    if (link->remote)
        link->last_message_ns = monotonic_ns();
    if (message->topic == TOPIC_WATCH && link->remote)
        link->run_ended |= message->watch.over || message->watch.run != link->run;
    /* A `restore` with our token is a duplicate reply to our `join`. Any other comes from a log. */
    if (message->topic == TOPIC_RESTORE)
        return strcmp(message->restore.stage, link->stage->name) == 0 &&
               message->restore.token != link->token;
    return topic_set_contains(link->stage->inputs, message->topic);
}

bool daemon_link_is_alive(struct daemon_link *link, double timeout_s, struct error *error)
{
    int64_t now_ns = monotonic_ns();
    timeout_s = max_d(timeout_s, MIN_LINK_TIMEOUT_S);
    bool silent = seconds(now_ns - link->last_message_ns) > timeout_s;
    if (link->remote && silent && !bus_wait(link->bus, -1, 0))
        return fail(error, "no message has arrived from %s for %g s", link->address, timeout_s);
    bool check_due = seconds(now_ns - link->last_folder_check_ns) > FOLDER_CHECK_PERIOD_S;
    if (!link->remote && link->has_launcher && check_due) {
        link->last_folder_check_ns = now_ns;
        link->run_ended = !bus_folder_is_live(link->address);
    }
    return !link->run_ended;
}
