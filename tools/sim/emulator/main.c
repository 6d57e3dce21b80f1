/* The process behind `gradex sim --serial`. It runs the emulator in real time. Its arguments are
 * the lidar model and the world. */
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/stop_signal.h"
#include "tools/lib/lockstep/source_args.h"
#include "tools/sim/emulator/emulator.h"

#define POLL_PERIOD_S 0.01
#define MOTION_PERIOD_S 0.02
/* `truth` is published for each `pose`, so that the two trajectories have the same stamps. If no
 * pose arrives for POSE_TIMEOUT_S, it is published every TRUTH_PERIOD_S instead. */
#define POSE_TIMEOUT_S 0.35
#define TRUTH_PERIOD_S 0.1
enum { JOIN_TIMEOUT_MS = 30000 };

struct host {
    struct emulator emulator;
    struct bus *bus;
    int64_t origin_ns;           /* the bus time at which the simulation's clock was 0 */
    int64_t motion_ns, truth_ns; /* when the next `motion` and `truth` are due */
};

static void send_to_bus(void *receiver, const struct message *message)
{
    struct host *host = receiver;
    struct message stamped = *message;
    stamped.stamp_ns += host->origin_ns;
    bus_publish(host->bus, &stamped);
}

static void publish_truth(struct host *host, int64_t stamp_ns)
{
    const struct simulation *simulation = &host->emulator.simulation;
    const struct robot_model *body = &simulation->body;
    struct pose pose = odom_history_at(&body->past, stamp_ns);
    struct truth_message truth = {
        pose.x,          pose.y, pose.yaw, body->distance_m, metrics_coverage(&simulation->metrics),
        body->collisions};
    send_to_bus(host, &(struct message){TOPIC_TRUTH, stamp_ns, .truth = truth});
}

static void on_message(struct host *host, const struct message *message)
{
    struct simulation *simulation = &host->emulator.simulation;
    struct error error;
    if (message->topic == TOPIC_MAP || message->topic == TOPIC_LOCALIZATION) {
        simulation_on_message(simulation, message);
    } else if (message->topic == TOPIC_POSE) {
        simulation_on_pose(simulation, &message->pose, message->stamp_ns - host->origin_ns);
        publish_truth(host, message->stamp_ns - host->origin_ns);
        host->truth_ns = simulation->now_ns + nanoseconds(POSE_TIMEOUT_S);
    } else if (message->topic == TOPIC_INJECT) {
        if (!emulator_inject(&host->emulator, &message->inject, &error))
            publish_event(&(struct publisher){send_to_bus, host, "emulator"}, simulation->now_ns,
                          "warning", "%s", error.text);
    } else if (strcmp(message->done.stage, "mapper_d") == 0 &&
               strstr(message->done.inputs, "finish:")) {
        send_to_bus(host, &(struct message){TOPIC_SCORE, simulation->now_ns,
                                            .score = simulation_score(simulation)});
    }
}

static void publish_periodic(struct host *host)
{
    int64_t now_ns = host->emulator.simulation.now_ns;
    if (now_ns >= host->motion_ns) {
        send_to_bus(host, &(struct message){TOPIC_MOTION, now_ns,
                                            .motion = emulator_motion(&host->emulator)});
        host->motion_ns = now_ns + nanoseconds(MOTION_PERIOD_S);
    }
    if (now_ns >= host->truth_ns) {
        publish_truth(host, now_ns);
        host->truth_ns = now_ns + nanoseconds(TRUTH_PERIOD_S);
    }
}

static bool emulate(struct host *host, struct error *error)
{
    struct emulator *emulator = &host->emulator;
    bus_subscribe(host->bus, TOPIC_BIT(MAP) | TOPIC_BIT(POSE) | TOPIC_BIT(INJECT) |
                                 TOPIC_BIT(DONE) | TOPIC_BIT(LOCALIZATION));
    if (!bus_join(host->bus, JOIN_TIMEOUT_MS))
        return stop_signals_seen() || fail(error, "no answer from the bus");
    host->origin_ns = monotonic_ns();
    while (!stop_signals_seen()) {
        bus_wait(
            host->bus, emulator->board_pty.plugged ? emulator->board_pty.master : -1,
            ms_until(host->origin_ns + emulator->simulation.now_ns + nanoseconds(POLL_PERIOD_S)));
        if (!emulator_advance(emulator, monotonic_ns() - host->origin_ns, error))
            return false;
        for (struct message message; bus_receive(host->bus, &message, 0); message_free(&message))
            on_message(host, &message);
        publish_periodic(host);
    }
    return true;
}

int main(int argc, char **argv)
{
    static struct host host;
    struct settings settings;
    struct scheduler scheduler;
    struct world world;
    struct error error;
    source_args_open_or_exit(argc, argv, &settings, &scheduler);
    bool has_loaded_map = source_args_take_start(&argc, argv, &settings);
    if (argc == SOURCE_FIRST_ARGUMENT)
        die(EXIT_BAD_INPUT, "no lidar model was given; use `gradex sim --serial lds01`");
    if (!world_load(&world, argv[SOURCE_FIRST_ARGUMENT + 1], &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    host.bus = scheduler.bus;
    emulator_init(&host.emulator, &world, &settings, argv[SOURCE_FIRST_ARGUMENT], argv[1]);
    host.emulator.simulation.fits_frame = has_loaded_map;
    if (!emulate(&host, &error))
        scheduler_end(&scheduler, monotonic_ns(), error.text);
    bus_close(host.bus);
    emulator_free(&host.emulator);
    world_free(&world);
    return EXIT_DONE;
}
