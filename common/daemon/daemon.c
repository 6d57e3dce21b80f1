#include "common/daemon/daemon.h"

#include "common/daemon/daemon_link.h"
#include "common/daemon/daemon_options.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/output_relay.h"
#include "common/util/stop_signal.h"

#include <inttypes.h>
#include <malloc.h>

enum {
    HEARTBEAT_MS = 100, /* an idle daemon publishes `done` this often, to show that it is alive */
    MAX_INBOX = 20000,  /* with this many messages waiting, a cycle runs even without a tick */
    NO_TICK = -1,       /* done.tick outside lockstep */
    ROLL_CALL_TICK = 0, /* asks only whether the daemon is there */
    SEQ_TEXT_SIZE = 24, /* enough for a separator, a colon and a 64-bit number */
};

struct daemon {
    const struct stage *stage;
    const struct device *driver;
    void *core, *device;
    struct bus *bus;
    struct daemon_link link;
    struct daemon_options options;
    struct settings settings;
    struct publisher from_core, from_device;
    struct messages inbox; /* the input of the next cycle */
    bool lockstep;         /* a tick has been received */
    int64_t stamp_ns;      /* the newest stamp of any input */
    int64_t skipped;       /* the number of stale inputs dropped */
    int64_t last_done_ns;  /* on the monotonic clock */
};

static void send_from_core(void *receiver, const struct message *message)
{
    struct daemon *daemon = receiver;
    if (daemon->device && daemon->driver->command)
        daemon->driver->command(daemon->device, message);
    bus_publish(daemon->bus, message);
}

/* The message is encoded and decoded again, so that the core gets exactly the values that it would
 * get from a log. */
static void send_from_device(void *receiver, const struct message *message)
{
    struct daemon *daemon = receiver;
    struct message numbered = *message, copy;
    numbered.seq = bus_publish(daemon->bus, message);
    if (!topic_set_contains(daemon->driver->reports, message->topic))
        return;
    msgpack_sbuffer buffer = {0};
    struct error error;
    message_encode(&numbered, &buffer);
    if (message_decode(&copy, message->topic, buffer.data, buffer.size, &error))
        LIST_ADD(&daemon->inbox, copy);
    msgpack_sbuffer_destroy(&buffer);
}

static void publish_done(struct daemon *daemon, int64_t tick, const char *inputs, double busy_s)
{
    struct done_message done = {daemon->stage->name,      tick,  inputs, daemon->skipped,
                                bus_dropped(daemon->bus), busy_s};
    bus_publish(daemon->bus, &(struct message){TOPIC_DONE, daemon->stamp_ns, .done = done});
    daemon->last_done_ns = monotonic_ns();
}

/* For each topic with LATEST delivery, drops all but the newest message from the inbox. */
static void skip_stale_input(struct daemon *daemon)
{
    size_t newest[TOPIC_COUNT] = {0}, kept = 0;
    for (size_t i = 0; i < daemon->inbox.count; i++)
        newest[daemon->inbox.at[i].topic] = i;
    for (size_t i = 0; i < daemon->inbox.count; i++) {
        struct message *message = &daemon->inbox.at[i];
        if (TOPICS[message->topic].latest_only && newest[message->topic] != i) {
            message_free(message);
            daemon->skipped++;
        } else {
            daemon->inbox.at[kept++] = *message;
        }
    }
    daemon->inbox.count = kept;
}

/* Gives a saved message to the core. The first one also recreates the core, so that a single
 * process can replay a log that contains restarts. */
static void apply_restore(struct daemon *daemon, const struct restore_message *restore)
{
    const struct stage *stage = daemon->stage;
    if (restore->first) {
        stage->destroy(daemon->core);
        bus_restart_numbering(daemon->bus);
        daemon->core = stage->create(&daemon->settings, &daemon->from_core);
    }
    struct frame frame = {restore->topic, restore->payload.at, restore->payload.count};
    struct message saved;
    if (!bus_decode(daemon->bus, &frame, &saved))
        return;
    if (saved.topic != TOPIC_CONTROL && saved.topic != TOPIC_ZONES && saved.topic != TOPIC_HINT) {
        if (stage->restore)
            stage->restore(daemon->core, &saved);
    } else if (topic_set_contains(stage->inputs, saved.topic)) {
        stage->on_message(daemon->core, &saved);
    }
    message_free(&saved);
}

/* Passes the whole inbox to the core, lets it update, and publishes `done`. */
static void run_cycle(struct daemon *daemon, int64_t tick)
{
    int64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    /* `inputs` lists the consumed messages, as in "odom:41 scan:20", so that a replay can repeat
     * this cycle. */
    size_t size = daemon->inbox.count * (TOPIC_NAME_SIZE + SEQ_TEXT_SIZE) + 1, length = 0;
    char *inputs = xcalloc(size, 1);
    for (size_t i = 0; i < daemon->inbox.count; i++) {
        struct message *message = &daemon->inbox.at[i];
        length += (size_t)snprintf(inputs + length, size - length, "%s%s:%" PRId64, i ? " " : "",
                                   TOPICS[message->topic].name, message->seq);
        if (message->stamp_ns > daemon->stamp_ns)
            daemon->stamp_ns = message->stamp_ns;
        if (message->topic == TOPIC_RESTORE)
            apply_restore(daemon, &message->restore);
        else
            daemon->stage->on_message(daemon->core, message);
        message_free(message);
    }
    if (daemon->inbox.count && daemon->stage->update)
        daemon->stage->update(daemon->core);
    daemon->inbox.count = 0;
    publish_done(daemon, tick, inputs, seconds(clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns));
    free(inputs);
}

static void on_tick(struct daemon *daemon, int64_t tick)
{
    daemon->lockstep = true;
    if (tick == ROLL_CALL_TICK)
        publish_done(daemon, tick, "", 0);
    else
        run_cycle(daemon, tick);
}

/* Moves all waiting input into the inbox. A tick runs a cycle at once. */
static void drain_bus(struct daemon *daemon)
{
    struct message message;
    while (daemon->inbox.count < MAX_INBOX && bus_receive(daemon->bus, &message, 0)) {
        if (daemon_link_on_message(&daemon->link, &message)) {
            LIST_ADD(&daemon->inbox, message);
            continue;
        }
        if (message.topic == TOPIC_TICK)
            on_tick(daemon, message.tick.tick);
        message_free(&message);
    }
}

static void run_loop_once(struct daemon *daemon)
{
    int64_t heartbeat_due_ns = daemon->last_done_ns + nanoseconds(HEARTBEAT_MS / 1e3);
    int timeout_ms = daemon->lockstep ? HEARTBEAT_MS : ms_until(heartbeat_due_ns);
    int device_fd = daemon->device ? daemon->driver->prepare_wait(daemon->device, &timeout_ms) : -1;
    bus_wait(daemon->bus, device_fd, timeout_ms);
    drain_bus(daemon);
    if (daemon->device)
        daemon->driver->service(daemon->device, monotonic_ns());
    if (daemon->lockstep && daemon->inbox.count < MAX_INBOX)
        return;
    skip_stale_input(daemon);
    if (daemon->inbox.count || monotonic_ns() >= heartbeat_due_ns)
        run_cycle(daemon, NO_TICK);
}

static void subscribe(struct daemon *daemon)
{
    uint64_t from_device = daemon->driver && daemon->device ? daemon->driver->reports : 0;
    bus_subscribe(daemon->bus, daemon->stage->inputs & ~from_device);
    char *ticks = xformat("tick.%s", daemon->stage->name);
    /* Subscriptions take effect in order. With this one last, a tick proves that all are active. */
    bus_subscribe_name(daemon->bus, ticks);
    free(ticks);
}

static void move_to_inbox(struct daemon *daemon, struct messages *messages)
{
    for (size_t i = 0; i < messages->count; i++)
        LIST_ADD(&daemon->inbox, messages->at[i]);
    messages->count = 0;
}

static void start_stage(struct daemon *daemon)
{
    daemon->from_core = (struct publisher){send_from_core, daemon, daemon->stage->name};
    daemon->from_device = (struct publisher){send_from_device, daemon, daemon->stage->name};
    daemon->core = daemon->stage->create(&daemon->settings, &daemon->from_core);
    move_to_inbox(daemon, &daemon->link.restores);
    if (daemon->inbox.count)
        run_cycle(daemon, NO_TICK);
    move_to_inbox(daemon, &daemon->link.early_commands);
    if (daemon->driver)
        daemon->device = daemon->driver->open(&daemon->settings, &daemon->from_device);
    subscribe(daemon);
    /* In lockstep the first tick arrives before a heartbeat is due, so none is ever sent. */
    daemon->last_done_ns = monotonic_ns();
}

static int run_stage(struct daemon *daemon)
{
    struct error link_error = {""};
    start_stage(daemon);
    while (!stop_signals_seen() &&
           daemon_link_is_alive(&daemon->link, daemon->settings.run.stage_timeout_s, &link_error))
        run_loop_once(daemon);
    if (daemon->device)
        daemon->driver->close(daemon->device);
    daemon->stage->destroy(daemon->core);
    messages_clear(&daemon->inbox);
    free(daemon->inbox.at);
    if (*link_error.text)
        log_warning("%s", link_error.text);
    return *link_error.text ? EXIT_FAULT : EXIT_DONE;
}

/* glibc raises its mmap threshold whenever a large block is freed. The layers of a growing map then
 * come from the heap, where each leaves a hole that is too small for the next. With a fixed
 * threshold they go back to the system, and the pages that are never written cost nothing. */
static void fix_mmap_threshold(void)
{
#ifdef M_MMAP_THRESHOLD
    enum { MMAP_THRESHOLD_BYTES = 256 << 10, TRIM_THRESHOLD_BYTES = 512 << 10 };
    mallopt(M_MMAP_THRESHOLD, MMAP_THRESHOLD_BYTES);
    mallopt(M_TRIM_THRESHOLD, TRIM_THRESHOLD_BYTES);
#endif
}

int daemon_main(int argc, char **argv, const struct stage *stage, const struct device *device)
{
    static struct daemon
        daemon; /* static, so that an exit on bad input is not reported as a leak */
    struct error error;
    output_relay_start();
    daemon_options_parse_or_exit(&daemon.options, argc, argv, stage);
    const char *address = daemon.options.address;
    stop_signals_catch();
    fix_mmap_threshold();
    daemon.stage = stage;
    daemon.driver = device;
    daemon.bus = bus_open(address, &error);
    daemon.link = (struct daemon_link){address, stage, daemon.bus};
    int status = EXIT_DONE;
    if (daemon.bus && daemon_link_join(&daemon.link, &error)) {
        daemon_settings_or_exit(&daemon.options, daemon.link.settings_path, &daemon.settings);
        status = run_stage(&daemon);
    } else if (!stop_signals_seen()) {
        log_warning("%s", error.text);
        status = daemon.link.has_launcher ? EXIT_FAULT : EXIT_BAD_INPUT;
    }
    daemon_link_free(&daemon.link);
    if (daemon.bus)
        bus_close(daemon.bus);
    daemon_options_free(&daemon.options);
    return status;
}
