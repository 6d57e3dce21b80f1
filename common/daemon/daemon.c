#include "common/daemon/daemon.h"

#include "common/daemon/daemon_link.h"
#include "common/daemon/daemon_options.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"

#include <inttypes.h>

enum { SIGN_OF_LIFE_MS = 100, MAX_INBOX = 20000, NO_TICK = -1 };

struct daemon {
    const struct stage *stage;
    const struct device *driver;
    void *core, *device;
    struct bus *bus;
    struct daemon_link link;
    struct settings settings;
    struct publisher from_core, from_device;
    struct messages inbox;
    bool lockstep;
    int64_t stamp_ns, skipped, last_done_ns;
};

static void send_from_core(void *receiver, const struct message *message)
{
    struct daemon *daemon = receiver;
    if (daemon->device && daemon->driver->command)
        daemon->driver->command(daemon->device, message);
    bus_publish(daemon->bus, message);
}

/* Through the codec, so that the core gets exactly what a replay will give it. */
static void send_from_device(void *receiver, const struct message *message)
{
    struct daemon *daemon = receiver;
    struct message numbered = *message, copy;
    numbered.seq = bus_publish(daemon->bus, message);
    if (!(daemon->driver->reports >> message->topic & 1))
        return;
    msgpack_sbuffer buffer = {0};
    struct error error;
    message_encode(&numbered, &buffer);
    if (message_decode(&copy, message->topic, buffer.data, buffer.size, &error))
        LIST_ADD(&daemon->inbox, copy);
    msgpack_sbuffer_destroy(&buffer);
}

static void report_done(struct daemon *daemon, int64_t tick, const char *inputs, double busy_s)
{
    struct done_message done = {daemon->stage->name,      tick,  inputs, daemon->skipped,
                                bus_dropped(daemon->bus), busy_s};
    bus_publish(daemon->bus, &(struct message){TOPIC_DONE, daemon->stamp_ns, .done = done});
    daemon->last_done_ns = monotonic_ns();
}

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

/* The core is made anew here too, so that one process can replay a log that has restarts. */
static void take_restore(struct daemon *daemon, const struct restore_message *restore)
{
    const struct stage *stage = daemon->stage;
    if (restore->first) {
        stage->destroy(daemon->core);
        bus_restart_numbering(daemon->bus);
        daemon->core = stage->create(&daemon->settings, &daemon->from_core);
    }
    struct frame frame = {restore->topic, restore->payload.at, restore->payload.count};
    struct message earlier;
    if (!bus_decode(daemon->bus, &frame, &earlier))
        return;
    if (earlier.topic != TOPIC_CONTROL && earlier.topic != TOPIC_ZONES) {
        if (stage->restore)
            stage->restore(daemon->core, &earlier);
    } else if (stage->inputs >> earlier.topic & 1) {
        stage->on_message(daemon->core, &earlier);
    }
    message_free(&earlier);
}

static void run_round(struct daemon *daemon, int64_t tick)
{
    int64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    size_t size = daemon->inbox.count * (TOPIC_NAME_SIZE + 24) + 1, length = 0;
    char *inputs = xcalloc(size, 1);
    for (size_t i = 0; i < daemon->inbox.count; i++) {
        struct message *message = &daemon->inbox.at[i];
        length += (size_t)snprintf(inputs + length, size - length, "%s%s:%" PRId64, i ? " " : "",
                                   TOPICS[message->topic].name, message->seq);
        if (message->stamp_ns > daemon->stamp_ns)
            daemon->stamp_ns = message->stamp_ns;
        if (message->topic == TOPIC_RESTORE)
            take_restore(daemon, &message->restore);
        else
            daemon->stage->on_message(daemon->core, message);
        message_free(message);
    }
    if (daemon->inbox.count && daemon->stage->update)
        daemon->stage->update(daemon->core);
    daemon->inbox.count = 0;
    report_done(daemon, tick, inputs, seconds(clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns));
    free(inputs);
}

static void answer_tick(struct daemon *daemon, int64_t tick)
{
    daemon->lockstep = true;
    if (tick == 0)
        report_done(daemon, 0, "", 0);
    else
        run_round(daemon, tick);
}

static void drain_bus(struct daemon *daemon)
{
    struct message message;
    while (daemon->inbox.count < MAX_INBOX && bus_receive(daemon->bus, &message, 0)) {
        if (daemon_link_passes(&daemon->link, &message)) {
            LIST_ADD(&daemon->inbox, message);
            continue;
        }
        if (message.topic == TOPIC_TICK)
            answer_tick(daemon, message.tick.tick);
        message_free(&message);
    }
}

static void turn_loop(struct daemon *daemon)
{
    int64_t sign_due_ns = daemon->last_done_ns + nanoseconds(SIGN_OF_LIFE_MS / 1e3);
    int timeout_ms = daemon->lockstep ? SIGN_OF_LIFE_MS : ms_until(sign_due_ns);
    int device_fd = daemon->device ? daemon->driver->wait_on(daemon->device, &timeout_ms) : -1;
    bus_wait(daemon->bus, device_fd, timeout_ms);
    drain_bus(daemon);
    if (daemon->device)
        daemon->driver->service(daemon->device, monotonic_ns());
    if (daemon->lockstep && daemon->inbox.count < MAX_INBOX)
        return;
    skip_stale_input(daemon);
    if (daemon->inbox.count || monotonic_ns() >= sign_due_ns)
        run_round(daemon, NO_TICK);
}

static void subscribe(struct daemon *daemon)
{
    uint64_t from_device = daemon->driver && daemon->device ? daemon->driver->reports : 0;
    bus_subscribe(daemon->bus, daemon->stage->inputs & ~from_device);
    char *ticks = xformat("tick.%s", daemon->stage->name);
    bus_subscribe_name(daemon->bus, ticks); /* last: hearing a tick then proves all the others */
    free(ticks);
}

static void move_to_inbox(struct daemon *daemon, struct messages *messages)
{
    for (size_t i = 0; i < messages->count; i++)
        LIST_ADD(&daemon->inbox, messages->at[i]);
    messages->count = 0;
}

static void begin(struct daemon *daemon)
{
    daemon->from_core = (struct publisher){send_from_core, daemon, daemon->stage->name};
    daemon->from_device = (struct publisher){send_from_device, daemon, daemon->stage->name};
    daemon->core = daemon->stage->create(&daemon->settings, &daemon->from_core);
    move_to_inbox(daemon, &daemon->link.restores);
    if (daemon->inbox.count)
        run_round(daemon, NO_TICK);
    move_to_inbox(daemon, &daemon->link.early);
    if (daemon->driver)
        daemon->device = daemon->driver->open(&daemon->settings, &daemon->from_device);
    subscribe(daemon);
    /* A lockstep run's first tick comes sooner than this, and then no sign of life is sent. */
    daemon->last_done_ns = monotonic_ns();
}

static int serve(struct daemon *daemon)
{
    struct error lost = {""};
    begin(daemon);
    while (!stop_signals_seen() &&
           daemon_link_holds(&daemon->link, daemon->settings.run.stage_timeout_s, &lost))
        turn_loop(daemon);
    if (daemon->device)
        daemon->driver->close(daemon->device);
    daemon->stage->destroy(daemon->core);
    messages_clear(&daemon->inbox);
    free(daemon->inbox.at);
    if (*lost.text)
        log_warning("%s", lost.text);
    return *lost.text ? EXIT_FAULT : EXIT_DONE;
}

int daemon_main(int argc, char **argv, const struct stage *stage, const struct device *device)
{
    static struct daemon daemon; /* so that an exit on bad input leaks nothing */
    struct error error;
    char *address = daemon_options_or_exit(argc, argv, stage);
    stop_signals_catch();
    daemon = (struct daemon){.stage = stage, .driver = device, .bus = bus_open(address, &error)};
    daemon.link = (struct daemon_link){address, stage, daemon.bus};
    int status = EXIT_DONE;
    if (daemon.bus && daemon_link_join(&daemon.link, &error)) {
        daemon_settings_or_exit(argc, argv, daemon.link.settings_path, &daemon.settings);
        status = serve(&daemon);
    } else if (!stop_signals_seen()) {
        log_warning("%s", error.text);
        status = daemon.link.launched ? EXIT_FAULT : EXIT_BAD_INPUT;
    }
    daemon_link_free(&daemon.link);
    if (daemon.bus)
        bus_close(daemon.bus);
    free(address);
    return status;
}
