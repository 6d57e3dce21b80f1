/* A bag may hold odometry long before or after the scans that it belongs to, or all of one topic
 * and then all of the other. So one pass copies the odometry to a temporary file, and a second
 * plays the scans with that file beside them. */
#include "tools/replay/import/bag.h"
#include "tools/replay/import/ros.h"

#include <errno.h>
#include <string.h>

struct sample {
    int64_t stamp_ns;
    struct pose pose;
};

struct playing {
    const struct ros_plan *plan;
    const struct listener *listener;
    void (*take)(void *playing, const struct ros_message *message);
    FILE *odometry;     /* of samples; NULL without any */
    int64_t reached_ns; /* the last that was copied, and then the last that was played */
    struct odom_origin origin;
    bool stopped;
};

static bool is_from(const struct ros_message *message, const char *source)
{
    char name[SOURCE_NAME_SIZE];
    ros_source_name(message, name);
    return strcmp(name, source) == 0;
}

static int64_t stamp_of(const struct ros_message *message, const struct ros_plan *plan)
{
    return plan->by_recording_time ? message->logged_ns : message->stamp_ns;
}

static void copy_odometry(void *receiver, const struct ros_message *message)
{
    struct playing *playing = receiver;
    int64_t stamp_ns = stamp_of(message, playing->plan);
    if (message->kind == ROS_SCAN || !is_from(message, playing->plan->odom) ||
        stamp_ns <= playing->reached_ns)
        return;
    struct sample sample = {stamp_ns, transform_flatten(message->transform)};
    fwrite(&sample, sizeof sample, 1, playing->odometry);
    playing->reached_ns = stamp_ns;
}

static void send(struct playing *playing, const struct message *message)
{
    const struct listener *listener = playing->listener;
    playing->stopped = playing->stopped || !listener->take(listener->receiver, message);
}

static void play_odometry_until(struct playing *playing, int64_t stamp_ns)
{
    struct sample sample;
    struct message odom;
    while (playing->odometry && playing->reached_ns < stamp_ns && !playing->stopped &&
           fread(&sample, sizeof sample, 1, playing->odometry) == 1) {
        playing->reached_ns = sample.stamp_ns;
        if (odom_message_of(&odom, sample.stamp_ns, sample.pose, &playing->origin))
            send(playing, &odom);
    }
}

static void play_scan(void *receiver, const struct ros_message *message)
{
    struct playing *playing = receiver;
    if (message->kind != ROS_SCAN || !is_from(message, playing->plan->scan))
        return;
    struct sweep_message sweep = message->sweep;
    int64_t stamp_ns = stamp_of(message, playing->plan);
    double span_s = max_d(sweep.time_step_s, 0) * (double)sweep.ranges_m.count;
    if (playing->plan->by_recording_time)
        sweep.first_age_s = span_s; /* a scan is recorded after its last beam */
    if (playing->plan->upside_down) {
        sweep.angle_min_rad *= -1;
        sweep.angle_step_rad *= -1;
    }
    play_odometry_until(playing, stamp_ns + nanoseconds(span_s - sweep.first_age_s));
    send(playing, &(struct message){TOPIC_SWEEP, stamp_ns, .sweep = sweep});
}

static bool take_record(void *receiver, const struct log_record *record)
{
    struct playing *playing = receiver;
    ros_parse(record, playing->take, playing);
    return !playing->stopped;
}

static bool make_pass(const char *path, struct playing *playing,
                      void (*take)(void *, const struct ros_message *), struct error *error)
{
    playing->take = take;
    playing->reached_ns = -1;
    return bag_read(path, &(struct log_reader){.take = take_record, .receiver = playing}, error);
}

static bool gather_odometry(const char *path, struct playing *playing, struct error *error)
{
    playing->odometry = tmpfile();
    if (playing->odometry && !make_pass(path, playing, copy_odometry, error))
        return false;
    return (playing->odometry && !ferror(playing->odometry) &&
            fseek(playing->odometry, 0, SEEK_SET) == 0) ||
           fail(error, "cannot keep the bag's odometry in /tmp: %s", strerror(errno));
}

bool ros_play(const char *path, const struct ros_plan *plan, const struct listener *listener,
              struct error *error)
{
    struct playing playing = {plan, listener};
    bool ok = (!*plan->odom || gather_odometry(path, &playing, error)) &&
              make_pass(path, &playing, play_scan, error);
    if (playing.odometry)
        fclose(playing.odometry);
    return ok;
}
