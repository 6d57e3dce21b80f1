#include "common/bus/bus.h"
#include "common/bus/bus_folder.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/flags.h"
#include "common/util/text.h"
#include "tools/cli/commands.h"

#include <stdio.h>
#include <string.h>

enum { JOIN_TIMEOUT_MS = 10000, REPEAT_MS = 500, MAX_REPEATS = 20, BASE_ONLY_REPEATS = 3 };

static const struct order {
    const char *command, *states; /* the mission's states that show it was obeyed */
} ORDERS[] = {{"pause", "paused|done"},
              {"resume", "exploring|returning|done"},
              {"home", "returning|done"},
              {"stop", "done"}};

struct errand {
    const struct order *order;
    int64_t stamp_ns;
    bool delivered; /* every reader sees the same order, so what follows came after the command */
    bool heard_base, base_waits, heard_planner;
    const char *result; /* NULL until it is known */
    char state[20];
};

static void hear(struct errand *errand, const struct message *message)
{
    errand->stamp_ns = message->stamp_ns;
    if (message->topic == TOPIC_CONTROL)
        errand->delivered |= strcmp(message->control.command, errand->order->command) == 0;
    if (errand->delivered && message->topic == TOPIC_PROGRESS) {
        errand->heard_base = true;
        errand->base_waits = strcmp(message->progress.state, "waiting") == 0;
    }
    errand->heard_planner |= message->topic == TOPIC_MISSION;
    if (errand->delivered && message->topic == TOPIC_MISSION &&
        is_one_of(message->mission.state, errand->order->states)) {
        snprintf(errand->state, sizeof errand->state, "%s", message->mission.state);
        errand->result = errand->state;
    }
}

/* Of a bus over TCP there is no telling. */
static bool is_gone(const char *address)
{
    return strncmp(address, "tcp://", strlen("tcp://")) != 0 && !bus_folder_is_live(address);
}

/* A swapped planner need not report a mission, or know of pauses: base_d obeys by itself. */
static bool base_will_do(const struct errand *errand)
{
    return errand->heard_base &&
           (!errand->heard_planner ||
            (errand->base_waits && strcmp(errand->order->command, "pause") == 0));
}

/* Repeated until it shows, since a stage that is still starting would miss it. */
static void deliver(struct errand *errand, struct bus *bus, const char *address)
{
    for (int sent = 1; sent <= MAX_REPEATS && !errand->result; sent++) {
        bus_publish(bus, &(struct message){TOPIC_CONTROL, errand->stamp_ns,
                                           .control = {errand->order->command}});
        int64_t again_ns = monotonic_ns() + nanoseconds(REPEAT_MS / 1e3);
        struct message message;
        while (!errand->result && monotonic_ns() < again_ns &&
               bus_receive(bus, &message, ms_until(again_ns))) {
            hear(errand, &message);
            message_free(&message);
        }
        if (!errand->result && is_gone(address))
            errand->result = "done";
        if (!errand->result && sent >= BASE_ONLY_REPEATS && base_will_do(errand))
            errand->result = "sent";
    }
}

static const struct order *order_or_exit(struct words operands)
{
    const char *word = operands.count ? operands.at[0] : NULL;
    free(operands.at);
    if (!word)
        die(EXIT_BAD_INPUT, "say what to do: gradex ctl pause, resume, home or stop");
    for (size_t i = 0; i < COUNT_OF(ORDERS); i++)
        if (strcmp(word, ORDERS[i].command) == 0)
            return &ORDERS[i];
    die(EXIT_BAD_INPUT, "ctl has no command '%s'; use pause, resume, home or stop", word);
}

int ctl_command(int argc, char **argv)
{
    const char *given = NULL;
    const struct flag flags[] = {
        {"bus", "ADDRESS", "which run: its bus folder, or tcp://HOST:PORT", .value = &given}, {0}};
    struct usage usage = {"ctl pause|resume|home|stop [OPTION...]",
                          "Steers the live run, and prints the mission's new state. `home` ends "
                          "exploring and drives\nback to the start; `stop` ends the run where the "
                          "robot stands. Both save the map.",
                          {flags},
                          1};
    struct errand errand = {order_or_exit(flags_parse_or_exit(argc, argv, &usage))};
    struct error error;
    char *address = bus_folder_find(given, &error);
    if (address && is_gone(address))
        die(EXIT_BAD_INPUT, "no run is live at %s; leave out --bus and GRADEX_BUS", address);
    struct bus *bus = address ? bus_open(address, &error) : NULL;
    if (!bus)
        die(EXIT_BAD_INPUT, "%s", error.text);
    bus_subscribe(bus, TOPIC_BIT(CONTROL) | TOPIC_BIT(MISSION) | TOPIC_BIT(PROGRESS));
    if (bus_join(bus, JOIN_TIMEOUT_MS))
        deliver(&errand, bus, address);
    bus_close(bus);
    if (errand.result)
        puts(errand.result);
    else if (errand.delivered)
        log_warning("sent %s, but the run did not confirm it; check the robot",
                    errand.order->command);
    else
        log_warning("no answer from the bus at %s; %s was not sent", address,
                    errand.order->command);
    free(address);
    return errand.result ? EXIT_DONE : EXIT_FAULT;
}
