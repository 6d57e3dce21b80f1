/* `gradex echo`: prints the messages of a live run or a log as JSON lines, or statistics about
 * them. */
#include "common/bus/bus_folder.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/flags.h"
#include "common/util/stop_signal.h"
#include "common/util/text.h"
#include "tools/cli/commands.h"
#include "tools/lib/log/json_lines.h"
#include "tools/lib/log/run_log.h"
#include "tools/lib/log/topic_stats.h"

#include <errno.h>
#include <unistd.h>

enum { JOIN_TIMEOUT_MS = 10000, RECEIVE_TIMEOUT_MS = 200 };
#define REPORT_PERIOD_S 2.0

struct echo {
    struct words topics; /* empty to select all topics */
    bool stats;
    int64_t remaining; /* the number of messages still to show, from --count */
    bool matched_any;
    struct topic_stats topic_stats;
    struct run_log log;
};

/* The name `tick` selects every `tick.STAGE`. */
static bool is_wanted(const struct echo *echo, const char *topic)
{
    for (size_t i = 0; i < echo->topics.count; i++) {
        size_t length = strlen(echo->topics.at[i]);
        if (!strncmp(topic, echo->topics.at[i], length) && (!topic[length] || topic[length] == '.'))
            return true;
    }
    return !echo->topics.count && strncmp(topic, "hello.", strlen("hello.")) != 0;
}

/* Prints or counts one message. Returns whether to continue. */
static bool show(struct echo *echo, const struct frame *frame, const struct message *message,
                 int64_t time_ns)
{
    if (!is_wanted(echo, frame->topic))
        return true;
    echo->matched_any = true;
    if (echo->stats)
        topic_stats_add(&echo->topic_stats, frame, message, time_ns);
    else
        json_lines_write(frame, stdout);
    return --echo->remaining > 0 && !ferror(stdout);
}

static bool show_logged(void *receiver, const struct frame *frame, const struct message *message)
{
    struct echo *echo = receiver;
    return show(echo, frame, message, echo->log.logged_ns);
}

static void echo_log_or_exit(struct echo *echo, const char *given)
{
    struct error error;
    char *path = run_log_path(given);
    /* Only the statistics need decoded messages. */
    echo->log = (struct run_log){show_logged, echo, echo->stats ? 0 : TOPIC_BIT(END)};
    bool ok = run_log_read(path, &echo->log, &error);
    if (*echo->log.damage.text)
        log_warning("warning: %s: %s", path, echo->log.damage.text);
    free(path);
    if (!ok)
        die(EXIT_BAD_INPUT, "%s", error.text);
}

static bool show_live(struct echo *echo, struct bus *bus, const struct frame *frame)
{
    struct message message;
    bool decoded = echo->stats && bus_decode(bus, frame, &message);
    bool more = show(echo, frame, decoded ? &message : NULL, monotonic_ns());
    if (decoded)
        message_free(&message);
    return fflush(stdout) == 0 && more;
}

static void follow(struct echo *echo, struct bus *bus, const char *address)
{
    int64_t report_ns = monotonic_ns() + nanoseconds(REPORT_PERIOD_S);
    for (bool more = true; more && !stop_signals_seen();) {
        struct frame frame;
        more = bus_receive_frame(bus, &frame, RECEIVE_TIMEOUT_MS) ? show_live(echo, bus, &frame)
                                                                  : bus_folder_is_live(address);
        if (echo->stats && monotonic_ns() > report_ns) {
            topic_stats_print(&echo->topic_stats, isatty(STDOUT_FILENO), stdout);
            fflush(stdout);
            report_ns = monotonic_ns() + nanoseconds(REPORT_PERIOD_S);
        }
    }
}

static void subscribe(const struct echo *echo, struct bus *bus)
{
    bool everything = !echo->topics.count;
    for (size_t i = 0; i < echo->topics.count; i++) {
        bus_subscribe_name(bus, echo->topics.at[i]);
        everything |= strcmp(echo->topics.at[i], "tick") == 0;
    }
    if (everything)
        bus_subscribe_name(bus, NULL);
}

static void echo_live_or_exit(struct echo *echo, const char *given)
{
    struct error error;
    char *address = bus_folder_find(given, &error);
    struct bus *bus = address ? bus_open(address, &error) : NULL;
    if (!bus)
        die(EXIT_BAD_INPUT, "%s; for a finished run, give --log", error.text);
    stop_signals_catch();
    if (bus_join(bus, JOIN_TIMEOUT_MS)) {
        /* A subscription to `map` makes the mapper send the whole map, which bus_join would
         * drop. */
        subscribe(echo, bus);
        follow(echo, bus, address);
    } else if (!stop_signals_seen()) {
        die(EXIT_FAULT, "no answer from the bus at %s; is the run still live?", address);
    }
    bus_close(bus);
    free(address);
}

/* Removes a leading slash, which ROS users often type, and warns about unknown topics. These are
 * not errors, because a user's own stage may publish them. */
static void check_topic_names(struct words *topics)
{
    for (size_t i = 0; i < topics->count; i++) {
        if (topics->at[i][0] == '/')
            topics->at[i]++;
        const char *name = topics->at[i], *nearest = TOPICS[0].name;
        for (int topic = 1; topic < TOPIC_COUNT; topic++)
            if (edit_distance(name, TOPICS[topic].name) < edit_distance(name, nearest))
                nearest = TOPICS[topic].name;
        if (topic_from_name(name) == TOPIC_COUNT)
            log_warning("gradex itself has no topic '%s'; did you mean %s?", name, nearest);
    }
}

int echo_command(int argc, char **argv)
{
    struct echo echo = {0};
    const char *log = NULL, *bus = NULL, *count = NULL;
    const struct flag flags[] = {
        {"log", "LOG", "read a run.mcap or a run's folder instead of the live run", .value = &log},
        {"stats", NULL, "print each topic's rate, size and gaps instead of its messages",
         .on = &echo.stats},
        {"count", "N", "stop after this many messages", .value = &count},
        {"bus", "FOLDER", "the live run to read, if there are several", .value = &bus},
        {0}};
    struct usage usage = {"echo [TOPIC...] [OPTION...]",
                          "Prints the messages of these topics, or of all topics, as JSON lines.",
                          {flags},
                          SIZE_MAX};
    echo.topics = flags_parse_or_exit(argc, argv, &usage);
    echo.remaining = count ? llround(flag_number_or_exit("count", count, 1, 1e15)) : INT64_MAX;
    check_topic_names(&echo.topics);
    if (log)
        echo_log_or_exit(&echo, log);
    else
        echo_live_or_exit(&echo, bus);
    if (echo.stats)
        topic_stats_print(&echo.topic_stats, isatty(STDOUT_FILENO), stdout);
    if (!echo.matched_any)
        log_warning("there were no such messages");
    free(echo.topics.at);
    free(echo.topic_stats.at);
    if (fflush(stdout) != 0 || ferror(stdout))
        die(EXIT_FAULT, "cannot write the output: %s", strerror(errno));
    return EXIT_DONE;
}
