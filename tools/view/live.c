#include "tools/view/live.h"

#include "common/bus/bus_folder.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"
#include "tools/lib/log/run_log.h"
#include "tools/lib/results/out_folder.h"
#include "tools/view/live_routes.h"
#include "tools/view/report.h"

/* How often a viewer that attached late checks whether the run still exists. */
#define RUN_CHECK_PERIOD_NS (NS_PER_S / 4)
enum { JOIN_TIMEOUT_MS = 10000, MAX_MESSAGES_PER_CYCLE = 200 };
/* The server stays up for this long after the run, so that an open page learns that the run is over
 * and does not report a lost connection. */
#define LINGER_S 0.7
/* A page counts as open if it has requested the state within this time. */
#define PAGE_TIMEOUT_S 2.0

static void send_to_bus(void *bus, const struct message *message)
{
    bus_publish(bus, message);
}

static void on_message(struct live *live, const struct message *message,
                       const struct publisher *out)
{
    run_state_update(&live->run_state, message, out);
    scene_on_message(live->scene, message);
    if (message->topic == TOPIC_POSE)
        live->last_pose_ns = monotonic_ns();
}

static void run_cycle(struct live *live, struct server *server)
{
    bus_wait(live->bus, server_fd(server), server_wait_ms(server));
    struct message message;
    for (int i = 0; i < MAX_MESSAGES_PER_CYCLE && bus_receive(live->bus, &message, 0); i++) {
        on_message(live, &message, &(struct publisher){send_to_bus, live->bus, "view"});
        message_free(&message);
    }
    server_process(server);
}

static void run_main_loop(struct live *live, struct server *server, const char *bus_folder,
                          bool attached_late)
{
    int64_t check_ns = 0;
    while (!stop_signals_seen()) {
        run_cycle(live, server);
        if (!attached_late || live->over || monotonic_ns() < check_ns)
            continue;
        check_ns = monotonic_ns() + RUN_CHECK_PERIOD_NS;
        live->over = !bus_folder_is_live(bus_folder);
        if (live->over)
            log_warning("the run is over; its final state is shown until you press Ctrl-C");
    }
    live->over |= !attached_late;
    bool page_is_open =
        live->last_request_ns && seconds(monotonic_ns() - live->last_request_ns) < PAGE_TIMEOUT_S;
    for (int64_t end_ns = monotonic_ns() + nanoseconds(LINGER_S);
         page_is_open && !attached_late && monotonic_ns() < end_ns;)
        run_cycle(live, server);
}

static bool on_logged_message(void *live, const struct frame *frame, const struct message *message)
{
    (void)frame;
    if (message)
        on_message(live, message, NULL);
    return !stop_signals_seen();
}

/* Reads the earlier part of the run from its log. The log is up to a second behind, which leaves a
 * short straight segment in the trajectory. Without a log, the history starts now. */
static void catch_up(struct live *live, const char *results)
{
    char *path = xformat("%s/" RUN_LOG_FILE, results);
    struct error ignored;
    run_log_read(path, &(struct run_log){on_logged_message, live, SCENE_INPUTS}, &ignored);
    free(path);
}

static void join_or_exit(struct live *live, const char *bus_folder)
{
    struct error error;
    live->bus = bus_open(bus_folder, &error);
    if (!live->bus)
        die(EXIT_FAULT, "%s", error.text);
    bus_subscribe(live->bus, SCENE_INPUTS);
    if (bus_folder_is_live(bus_folder) && !bus_join(live->bus, JOIN_TIMEOUT_MS) &&
        !stop_signals_seen() && bus_folder_is_live(bus_folder))
        die(EXIT_FAULT, "no answer from the bus at %s", bus_folder);
}

void live_serve(const char *listen_address, const char *bus_folder, const struct settings *settings,
                bool attached_late)
{
    struct error error;
    struct live live = {.last_pose_ns = monotonic_ns()};
    struct server *server =
        server_open(listen_address, &settings->view, LIVE_ROUTES, &live, &error);
    if (!server)
        die(EXIT_BAD_INPUT, "%s", error.text);
    stop_signals_catch();
    char *results = xformat("%s/" RESULTS_LINK, bus_folder), *title = report_title(results);
    access_random_hex(live.run, sizeof live.run - 1);
    run_state_configure(&live.run_state, settings);
    live.scene = scene_new(&live.run_state, settings, title);
    if (attached_late)
        catch_up(&live, results);
    free(results);
    free(title);
    join_or_exit(&live, bus_folder);
    server_announce(server);
    run_main_loop(&live, server, bus_folder, attached_late);
    server_close(server);
    bus_close(live.bus);
    scene_free(live.scene);
    run_state_free(&live.run_state);
}
