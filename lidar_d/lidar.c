#include "lidar_d/lidar.h"

#include "lidar_d/decoder.h"

struct lidar {
    struct decoder decoder;
    struct revolution sweep;
};

static void *create(const struct settings *settings, const struct publisher *out)
{
    struct lidar *lidar = xcalloc(1, sizeof *lidar);
    lidar->decoder.settings = &settings->lidar;
    lidar->decoder.out = out;
    return lidar;
}

static void on_sweep(struct lidar *lidar, const struct sweep_message *sweep, int64_t stamp_ns)
{
    struct revolution *revolution = &lidar->sweep;
    revolution->beams.count = 0;
    revolution->range_min_m = sweep->range_min_m;
    revolution->range_max_m = sweep->range_max_m;
    for (size_t i = 0; i < sweep->ranges_m.count; i++)
        LIST_ADD(&revolution->beams,
                 (struct beam){sweep->angle_min_rad + (double)i * sweep->angle_step_rad,
                               sweep->ranges_m.at[i],
                               sweep->first_age_s - (double)i * sweep->time_step_s});
    revolution_mask(revolution, lidar->decoder.settings);
    if (lidar->decoder.settings->mirrored)
        for (size_t i = 0; i < revolution->beams.count; i++)
            revolution->beams.at[i].bearing_rad *= -1;
    revolution_publish(revolution, stamp_ns, lidar->decoder.settings, lidar->decoder.out);
}

static void on_message(void *core, const struct message *message)
{
    struct lidar *lidar = core;
    if (message->topic == TOPIC_SWEEP)
        on_sweep(lidar, &message->sweep, message->stamp_ns);
    else if (message->topic == TOPIC_LIDAR_BYTES)
        decoder_add_bytes(&lidar->decoder, &message->lidar_bytes, message->stamp_ns);
    else if (message->topic == TOPIC_ODOM)
        odom_history_add(&lidar->decoder.odometry, message->stamp_ns,
                         (struct pose){message->odom.x, message->odom.y, message->odom.yaw});
}

static void destroy(void *core)
{
    struct lidar *lidar = core;
    decoder_free(&lidar->decoder);
    free(lidar->sweep.beams.at);
    free(lidar);
}

const struct stage LIDAR_STAGE = {
    .name = "lidar_d",
    .purpose = "Turns what a lidar reports into scans in the robot's frame.",
    .sections = "lidar",
    .inputs = LIDAR_INPUTS,
    .create = create,
    .on_message = on_message,
    .destroy = destroy,
};
