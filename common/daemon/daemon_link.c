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
#define ASK_AGAIN_S 2.0
#define FOLDER_CHECK_S 0.5
#define MIN_TIMEOUT_S 10.0

void messages_clear(struct messages *messages)
{
    for (size_t i = 0; i < messages->count; i++)
        message_free(&messages->at[i]);
    messages->count = 0;
}

/* The settings reader takes a path, so the text goes into a file in memory, which stays open. */
static void keep_settings(struct daemon_link *link, const char *text)
{
    int file = memfd_create(BUS_SETTINGS_FILE, MFD_CLOEXEC);
    if (file < 0 || dprintf(file, "%s", text) < 0)
        die(EXIT_FAULT, "cannot keep the run's settings: %s", strerror(errno));
    link->settings_path = xformat("/proc/self/fd/%d", file);
}

/* A welcome counts only if all that should have gone before it has come. */
static bool take_welcome(struct daemon_link *link, const struct welcome_message *welcome)
{
    if (welcome->token != link->token || welcome->restores != (int64_t)link->restores.count)
        return false;
    link->run = welcome->run;
    if (link->remote)
        keep_settings(link, welcome->settings);
    return true;
}

/* Takes the message over. True for our welcome. */
static bool take_answer(struct daemon_link *link, struct message *message)
{
    bool welcomed = message->topic == TOPIC_WELCOME && take_welcome(link, &message->welcome);
    if (message->topic == TOPIC_RESTORE && message->restore.token == link->token) {
        if (message->restore.first)
            messages_clear(&link->restores);
        LIST_ADD(&link->restores, *message);
    } else if (message->topic == TOPIC_CONTROL || message->topic == TOPIC_ZONES) {
        LIST_ADD(&link->early, *message);
    } else {
        message_free(message);
    }
    return welcomed;
}

/* A mapper that started without its answer would publish an empty map over the real one. */
static bool await_welcome(struct daemon_link *link)
{
    struct join_message join = {link->stage->name, link->token, link->remote};
    int64_t deadline_ns = monotonic_ns() + nanoseconds(JOIN_TIMEOUT_MS / 1e3), again_ns = 0;
    while (monotonic_ns() < deadline_ns && !stop_signals_seen()) {
        if (monotonic_ns() >= again_ns) {
            bus_publish(link->bus, &(struct message){TOPIC_JOIN, .join = join});
            again_ns = monotonic_ns() + nanoseconds(ASK_AGAIN_S);
        }
        struct message message;
        if (bus_receive(link->bus, &message, ms_until(again_ns)) && take_answer(link, &message))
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
    link->launched = link->remote || bus_folder_is_live(link->address);
    link->token = monotonic_ns() ^ (int64_t)getpid() << 32;
    if (!link->remote && !find_folder(link, error))
        return false;
    bus_subscribe(link->bus, TOPIC_BIT(RESTORE) | TOPIC_BIT(WELCOME) |
                                 (link->remote ? TOPIC_BIT(WATCH) : 0) |
                                 (link->stage->inputs & (TOPIC_BIT(CONTROL) | TOPIC_BIT(ZONES))));
    bool ok = bus_join(link->bus, JOIN_TIMEOUT_MS) && (!link->launched || await_welcome(link));
    link->heard_ns = link->checked_ns = monotonic_ns();
    return ok || fail(error, "no answer from the run at %s; is it still live?", link->address);
}

void daemon_link_free(struct daemon_link *link)
{
    messages_clear(&link->restores);
    messages_clear(&link->early);
    free(link->restores.at);
    free(link->early.at);
    free(link->settings_path);
}

bool daemon_link_passes(struct daemon_link *link, const struct message *message)
{
    if (link->remote)
        link->heard_ns = monotonic_ns();
    if (message->topic == TOPIC_WATCH && link->remote)
        link->over |= message->watch.over || message->watch.run != link->run;
    /* Our own token is a second answer to our `join`; any other comes from a log. */
    if (message->topic == TOPIC_RESTORE)
        return strcmp(message->restore.stage, link->stage->name) == 0 &&
               message->restore.token != link->token;
    return link->stage->inputs >> message->topic & 1;
}

bool daemon_link_holds(struct daemon_link *link, double timeout_s, struct error *error)
{
    int64_t now_ns = monotonic_ns();
    timeout_s = max_d(timeout_s, MIN_TIMEOUT_S);
    if (link->remote && seconds(now_ns - link->heard_ns) > timeout_s && !bus_wait(link->bus, -1, 0))
        return fail(error, "nothing has come from %s for %g s", link->address, timeout_s);
    if (!link->remote && link->launched && seconds(now_ns - link->checked_ns) > FOLDER_CHECK_S) {
        link->checked_ns = now_ns;
        link->over = !bus_folder_is_live(link->address);
    }
    return !link->over;
}
