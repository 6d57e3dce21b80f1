#include "tools/cli/doctor/driver_harness.h"

#include "base_d/base.h"
#include "base_d/opencr_driver.h"
#include "common/util/clock.h"
#include "lidar_d/lidar.h"
#include "lidar_d/lidar_driver.h"

#include <poll.h>

enum { LONGEST_WAIT_MS = 100 };

void hookup_send(struct hookup *hookup, const struct message *message)
{
    for (struct hookup_seat *seat = hookup->seats; seat < hookup->seats + HOOKUP_PARTS; seat++)
        if (seat->core && seat->stage->inputs >> message->topic & 1)
            seat->stage->on_message(seat->core, message);
}

static void pass_on(void *receiver, const struct message *message)
{
    struct hookup_seat *seat = receiver;
    struct hookup *hookup = seat->hookup;
    hookup->speaker = (enum hookup_part)(seat - hookup->seats);
    publish(&hookup->listener, message);
    hookup_send(hookup, message);
    if (message->topic == TOPIC_ODOM) {
        const struct odom_message *odom = &message->odom;
        struct pose_message pose = {odom->x, odom->y, odom->yaw, odom->x, odom->y, odom->yaw};
        hookup_send(hookup, &(struct message){TOPIC_POSE, message->stamp_ns, .pose = pose});
    }
}

static void pass_on_from_core(void *receiver, const struct message *message)
{
    struct hookup_seat *seat = receiver;
    seat->driver->command(seat->device, message);
    pass_on(seat, message);
}

void hookup_open(struct hookup *hookup, const struct settings *settings, unsigned parts,
                 struct publisher listener)
{
    *hookup = (struct hookup){
        *settings,
        listener,
        {{hookup, &LIDAR_STAGE, &LIDAR_DEVICE}, {hookup, &BASE_STAGE, &BOARD_DEVICE}}};
    hookup->settings.robot.devices = true;
    for (int part = 0; part < HOOKUP_PARTS; part++) {
        struct hookup_seat *seat = &hookup->seats[part];
        if (!(parts >> part & 1))
            continue;
        seat->from_core = (struct publisher){pass_on_from_core, seat, seat->stage->name};
        seat->from_device = (struct publisher){pass_on, seat, seat->stage->name};
        seat->core = seat->stage->create(&hookup->settings, &seat->from_core);
        seat->device = seat->driver->open(&hookup->settings, &seat->from_device);
    }
}

void hookup_close(struct hookup *hookup)
{
    for (struct hookup_seat *seat = hookup->seats; seat < hookup->seats + HOOKUP_PARTS; seat++) {
        if (!seat->core)
            continue;
        seat->driver->close(seat->device);
        seat->stage->destroy(seat->core);
        seat->core = seat->device = NULL;
    }
}

void hookup_service(struct hookup *hookup, int64_t now_ns)
{
    for (struct hookup_seat *seat = hookup->seats; seat < hookup->seats + HOOKUP_PARTS; seat++) {
        if (!seat->core)
            continue;
        seat->driver->service(seat->device, now_ns);
        if (seat->stage->update)
            seat->stage->update(seat->core);
    }
}

int64_t hookup_turn(struct hookup *hookup)
{
    struct pollfd ports[HOOKUP_PARTS];
    int timeout_ms = LONGEST_WAIT_MS;
    for (int part = 0; part < HOOKUP_PARTS; part++) {
        const struct hookup_seat *seat = &hookup->seats[part];
        ports[part] = (struct pollfd){
            seat->core ? seat->driver->wait_on(seat->device, &timeout_ms) : -1, POLLIN};
    }
    poll(ports, HOOKUP_PARTS, timeout_ms);
    int64_t now_ns = monotonic_ns();
    hookup_service(hookup, now_ns);
    return now_ns;
}
