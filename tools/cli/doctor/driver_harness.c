#include "tools/cli/doctor/driver_harness.h"

#include "base_d/base.h"
#include "base_d/opencr_driver.h"
#include "common/util/clock.h"
#include "lidar_d/lidar.h"
#include "lidar_d/lidar_driver.h"

#include <poll.h>

enum { MAX_WAIT_MS = 100 };

void driver_harness_send(struct driver_harness *harness, const struct message *message)
{
    for (struct harness_slot *slot = harness->slots; slot < harness->slots + HARNESS_PARTS; slot++)
        if (slot->core && ((slot->stage->inputs >> message->topic) & 1))
            slot->stage->on_message(slot->core, message);
}

static void forward(void *receiver, const struct message *message)
{
    struct harness_slot *slot = receiver;
    struct driver_harness *harness = slot->harness;
    harness->sender = (enum harness_part)(slot - harness->slots);
    publish(&harness->listener, message);
    driver_harness_send(harness, message);
    if (message->topic == TOPIC_ODOM) {
        const struct odom_message *odom = &message->odom;
        struct pose_message pose = {odom->x, odom->y, odom->yaw, odom->x, odom->y, odom->yaw};
        driver_harness_send(harness,
                            &(struct message){TOPIC_POSE, message->stamp_ns, .pose = pose});
    }
}

static void forward_from_core(void *receiver, const struct message *message)
{
    struct harness_slot *slot = receiver;
    struct message sent = *message;
    if (sent.topic == TOPIC_DRIVE && slot->harness->manual_command)
        sent.drive = *slot->harness->manual_command;
    slot->driver->command(slot->device, &sent);
    forward(slot, &sent);
}

void driver_harness_open(struct driver_harness *harness, const struct settings *settings,
                         unsigned parts, struct publisher listener)
{
    *harness = (struct driver_harness){
        *settings,
        listener,
        {{harness, &LIDAR_STAGE, &LIDAR_DEVICE}, {harness, &BASE_STAGE, &OPENCR_DEVICE}}};
    harness->settings.robot.devices = true;
    for (int part = 0; part < HARNESS_PARTS; part++) {
        struct harness_slot *slot = &harness->slots[part];
        if (!(parts & (1U << part)))
            continue;
        slot->from_core = (struct publisher){forward_from_core, slot, slot->stage->name};
        slot->from_device = (struct publisher){forward, slot, slot->stage->name};
        slot->core = slot->stage->create(&harness->settings, &slot->from_core);
        slot->device = slot->driver->open(&harness->settings, &slot->from_device);
    }
}

void driver_harness_close(struct driver_harness *harness)
{
    for (struct harness_slot *slot = harness->slots; slot < harness->slots + HARNESS_PARTS;
         slot++) {
        if (!slot->core)
            continue;
        slot->driver->close(slot->device);
        slot->stage->destroy(slot->core);
        slot->core = slot->device = NULL;
    }
}

void driver_harness_service(struct driver_harness *harness, int64_t now_ns)
{
    for (struct harness_slot *slot = harness->slots; slot < harness->slots + HARNESS_PARTS;
         slot++) {
        if (!slot->core)
            continue;
        slot->driver->service(slot->device, now_ns);
        if (slot->stage->update)
            slot->stage->update(slot->core);
    }
}

int64_t driver_harness_poll(struct driver_harness *harness)
{
    struct pollfd ports[HARNESS_PARTS];
    int timeout_ms = MAX_WAIT_MS;
    for (int part = 0; part < HARNESS_PARTS; part++) {
        const struct harness_slot *slot = &harness->slots[part];
        ports[part] = (struct pollfd){
            slot->core ? slot->driver->prepare_wait(slot->device, &timeout_ms) : -1, POLLIN};
    }
    poll(ports, HARNESS_PARTS, timeout_ms);
    int64_t now_ns = monotonic_ns();
    driver_harness_service(harness, now_ns);
    return now_ns;
}
