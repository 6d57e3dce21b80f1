#include "tools/view/live.h"

#include "common/bus/bus_folder.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"
#include "tools/lib/log/run_log.h"
#include "tools/lib/results/out_folder.h"
#include "tools/view/live_routes.h"
#include "tools/view/report.h"

enum { JOIN_TIMEOUT_MS = 10000, MESSAGES_A_TURN = 200 };
/* Time for an open page to learn that the run is over, so that it does not report a lost link. */
#define FAREWELL_S 0.7
#define OPEN_PAGE_S 2.0

static void send_to_bus(void *bus, const struct message *message)
{
    bus_publish(bus, message);
}

static void take(struct live *live, const struct message *message, const struct publisher *out)
{
    run_state_take(&live->run_state, message, out);
    scene_take(live->scene, message);
    if (message->topic == TOPIC_POSE)
        live->heard_ns = monotonic_ns();
}

static void turn(struct live *live, struct server *server)
{
    bus_wait(live->bus, server_fd(server), server_wait_ms(server));
    struct message message;
    for (int i = 0; i < MESSAGES_A_TURN && bus_receive(live->bus, &message, 0); i++) {
        take(live, &message, &(struct publisher){send_to_bus, live->bus, "view"});
        message_free(&message);
    }
    server_work(server);
}

static void follow(struct live *live, struct server *server, const char *bus_folder, bool late)
{
    int64_t check_ns = 0;
    while (!stop_signals_seen()) {
        turn(live, server);
        if (!late || live->over || monotonic_ns() < check_ns)
            continue;
        check_ns = monotonic_ns() + NS_PER_S / 4;
        live->over = !bus_folder_is_live(bus_folder);
        if (live->over)
            log_warning("the run is over; its last picture stays up until Ctrl-C");
    }
    live->over |= !late;
    bool watched = live->asked_ns && seconds(monotonic_ns() - live->asked_ns) < OPEN_PAGE_S;
    for (int64_t end_ns = monotonic_ns() + nanoseconds(FAREWELL_S);
         watched && !late && monotonic_ns() < end_ns;)
        turn(live, server);
}

static bool take_missed(void *live, const struct frame *frame, const struct message *message)
{
    (void)frame;
    if (message)
        take(live, message, NULL);
    return !stop_signals_seen();
}

/* The log is up to a second behind, which leaves a short straight piece in the trail. Without a
 * log, the trail, the curve and the events just start now. */
static void catch_up(struct live *live, const char *results)
{
    char *path = xformat("%s/" RUN_LOG_FILE, results);
    struct error ignored;
    run_log_read(path, &(struct run_log){take_missed, live, SCENE_INPUTS}, &ignored);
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

void live_serve(const char *place, const char *bus_folder, const struct settings *settings,
                bool late)
{
    struct error error;
    struct live live = {.heard_ns = monotonic_ns()};
    struct server *server = server_open(place, &settings->view, LIVE_ROUTES, &live, &error);
    if (!server)
        die(EXIT_BAD_INPUT, "%s", error.text);
    stop_signals_catch();
    char *results = xformat("%s/" RESULTS_LINK, bus_folder), *title = report_title(results);
    random_digits(live.run, sizeof live.run - 1);
    live.scene = scene_new(&live.run_state, settings, title);
    if (late)
        catch_up(&live, results);
    free(results);
    free(title);
    join_or_exit(&live, bus_folder);
    server_announce(server);
    follow(&live, server, bus_folder, late);
    server_close(server);
    bus_close(live.bus);
    scene_free(live.scene);
    run_state_free(&live.run_state);
}
