/* `gradex ctl`: sends a `control` message to a live run, and waits until the run confirms it. */
#include "common/bus/bus.h"
#include "common/bus/bus_folder.h"
#include "common/messages/codec.h"
#include "common/util/clock.h"
#include "common/util/flags.h"
#include "common/util/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/ctl_goto.h"

#include <stdio.h>
#include <string.h>

enum { JOIN_TIMEOUT_MS = 10000, REPEAT_MS = 500, MAX_REPEATS = 20, BASE_ONLY_REPEATS = 3 };
/* After this many `mission` messages (2 s), a planner that is still paused has refused to go on. */
enum { PAUSED_REPLIES_TO_GIVE_UP = 10 };

static const struct control_command {
    const char *name;
    const char *states; /* the mission states that confirm the command */
} COMMANDS[] = {{"pause", "paused|done"},
                {"resume", "exploring|returning|done"},
                {"home", "returning|done"},
                {"stop", "done"}};

struct request {
    const struct control_command *command;
    int64_t stamp_ns; /* the run's time, from the last message received */
    /* The command has come back from the bus. All subscribers get messages in the same order, so
     * any later message was published after it. */
    bool delivered;
    bool base_replied, base_is_waiting, planner_replied;
    const char *result; /* the text to print; NULL until the command is confirmed */
    char state[20];
    struct error pause_reason; /* empty unless the planner is paused and says why */
    int paused_replies;        /* `mission` messages in a row with such a reason */
};

static void note_pause(struct request *request, const struct mission_message *mission)
{
    error_set(&request->pause_reason, "%s",
              strcmp(mission->state, "paused") == 0 ? mission->reason : "");
    request->paused_replies = *request->pause_reason.text ? request->paused_replies + 1 : 0;
}

static void on_message(struct request *request, const struct message *message)
{
    request->stamp_ns = message->stamp_ns;
    if (message->topic == TOPIC_CONTROL)
        request->delivered |= strcmp(message->control.command, request->command->name) == 0;
    if (request->delivered && message->topic == TOPIC_PROGRESS) {
        request->base_replied = true;
        request->base_is_waiting = strcmp(message->progress.state, "waiting") == 0;
    }
    request->planner_replied |= message->topic == TOPIC_MISSION;
    if (request->delivered && message->topic == TOPIC_MISSION)
        note_pause(request, &message->mission);
    if (request->delivered && message->topic == TOPIC_MISSION &&
        is_one_of(message->mission.state, request->command->states)) {
        snprintf(request->state, sizeof request->state, "%s", message->mission.state);
        request->result = request->state;
    }
}

/* Always false for a bus over TCP, which has no folder to check. */
static bool run_has_ended(const char *address)
{
    return strncmp(address, "tcp://", strlen("tcp://")) != 0 && !bus_folder_is_live(address);
}

/* A user's own planner may not publish `mission`, or may not support pausing. base_d obeys the
 * command by itself, so its reply then counts as confirmation. */
static bool base_reply_is_enough(const struct request *request)
{
    return request->base_replied &&
           (!request->planner_replied ||
            (request->base_is_waiting && strcmp(request->command->name, "pause") == 0));
}

/* Repeats the command, because a stage that is still starting would miss it. */
static void send_until_confirmed(struct request *request, struct bus *bus, const char *address)
{
    for (int sent = 1; sent <= MAX_REPEATS && !request->result; sent++) {
        bus_publish(bus, &(struct message){TOPIC_CONTROL, request->stamp_ns,
                                           .control = {request->command->name}});
        int64_t repeat_ns = monotonic_ns() + nanoseconds(REPEAT_MS / 1e3);
        struct message message;
        while (!request->result && monotonic_ns() < repeat_ns &&
               bus_receive(bus, &message, ms_until(repeat_ns))) {
            on_message(request, &message);
            message_free(&message);
        }
        if (!request->result && run_has_ended(address))
            request->result = "done";
        if (!request->result && sent >= BASE_ONLY_REPEATS && base_reply_is_enough(request))
            request->result = "sent";
        if (request->paused_replies >= PAUSED_REPLIES_TO_GIVE_UP)
            break;
    }
}

/* Returns NULL for `goto`, and then sets `*place`. */
static const struct control_command *find_command_or_exit(struct words operands,
                                                          struct place *place)
{
    const char *word = operands.count ? operands.at[0] : NULL;
    const char *argument = operands.count > 1 ? operands.at[1] : NULL;
    free(operands.at);
    struct error error;
    if (!word)
        die(EXIT_BAD_INPUT,
            "a command is missing; use gradex ctl pause, resume, home or stop, or goto X,Y");
    if (strcmp(word, "goto") == 0) {
        if (!argument || !place_parse(place, argument, &error))
            die(EXIT_BAD_INPUT, "%s", argument ? error.text : "goto needs a place: X,Y or X,Y,YAW");
        return NULL;
    }
    if (argument)
        die(EXIT_BAD_INPUT, "unexpected argument '%s'; only goto takes one", argument);
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        if (strcmp(word, COMMANDS[i].name) == 0)
            return &COMMANDS[i];
    die(EXIT_BAD_INPUT, "ctl has no command '%s'; use pause, resume, home or stop, or goto X,Y",
        word);
}

static void print_result(const struct request *request, const char *address)
{
    const char *name = request->command->name;
    if (request->result)
        puts(request->result);
    if (*request->pause_reason.text)
        log_warning("the robot %s paused: %s", request->result ? "is" : "stays",
                    request->pause_reason.text);
    else if (!request->result && request->delivered)
        log_warning("sent %s, but the run did not confirm it; check the robot", name);
    else if (!request->result)
        log_warning("no answer from the bus at %s; %s was not sent", address, name);
}

int ctl_command(int argc, char **argv)
{
    const char *given = NULL;
    const struct flag flags[] = {{"bus", "ADDRESS",
                                  "the run to control: its bus folder, or tcp://HOST:PORT",
                                  .value = &given},
                                 {0}};
    struct usage usage = {
        "ctl pause|resume|home|stop|goto X,Y[,YAW] [OPTION...]",
        "Controls the live run, and prints the new mission state. `home` ends the\nexploration and "
        "drives back to the start. `stop` ends the run where the robot is.\nBoth save the map. "
        "`goto` sends the robot to a place in the map frame, in metres\nand radians.",
        {flags},
        2};
    struct place place = {0};
    struct request request = {
        find_command_or_exit(flags_parse_or_exit(argc, argv, &usage), &place)};
    struct error error;
    char *address = bus_folder_find(given, &error);
    if (address && run_has_ended(address))
        die(EXIT_BAD_INPUT, "no run is live at %s; leave out --bus and GRADEX_BUS", address);
    struct bus *bus = address ? bus_open(address, &error) : NULL;
    if (!bus)
        die(EXIT_BAD_INPUT, "%s", error.text);
    if (!request.command) {
        int status = ctl_goto(bus, place);
        bus_close(bus);
        free(address);
        return status;
    }
    bus_subscribe(bus, TOPIC_BIT(CONTROL) | TOPIC_BIT(MISSION) | TOPIC_BIT(PROGRESS));
    if (bus_join(bus, JOIN_TIMEOUT_MS))
        send_until_confirmed(&request, bus, address);
    bus_close(bus);
    print_result(&request, address);
    free(address);
    return request.result ? EXIT_DONE : EXIT_FAULT;
}
