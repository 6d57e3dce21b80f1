/* A bag may store odometry long before or after the scans of the same time, or even one whole topic
 * after the other. So the odometry is first copied to a temporary file, and is then merged with the
 * scans by stamp. */
#include "tools/replay/import/bag.h"
#include "tools/replay/import/ros.h"

#include <errno.h>
#include <string.h>

struct odom_sample {
    int64_t stamp_ns;
    struct pose pose;
};

struct ros_play_state {
    const struct ros_playback *playback;
    const struct listener *listener;
    void (*on_message)(void *play_state, const struct ros_message *message);
    FILE *odometry;       /* a file of struct odom_sample; NULL if there is no odometry */
    int64_t last_odom_ns; /* stamp of the last sample that this pass copied or played */
    struct odom_origin origin;
    bool stopped;
};

static bool is_from(const struct ros_message *message, const char *source)
{
    char name[SOURCE_NAME_SIZE];
    ros_topics_source_name(message, name);
    return strcmp(name, source) == 0;
}

static int64_t stamp_of(const struct ros_message *message, const struct ros_playback *playback)
{
    return playback->by_recording_time ? message->logged_ns : message->stamp_ns;
}

static void copy_odometry(void *receiver, const struct ros_message *message)
{
    struct ros_play_state *play_state = receiver;
    int64_t stamp_ns = stamp_of(message, play_state->playback);
    if (message->kind == ROS_SCAN || !is_from(message, play_state->playback->odom) ||
        stamp_ns <= play_state->last_odom_ns)
        return;
    struct odom_sample odom_sample = {stamp_ns, transform_to_pose2d(message->transform)};
    fwrite(&odom_sample, sizeof odom_sample, 1, play_state->odometry);
    play_state->last_odom_ns = stamp_ns;
}

static void send(struct ros_play_state *play_state, const struct message *message)
{
    const struct listener *listener = play_state->listener;
    play_state->stopped = play_state->stopped || !listener->on_message(listener->receiver, message);
}

static void play_odometry_until(struct ros_play_state *play_state, int64_t stamp_ns)
{
    struct odom_sample odom_sample;
    struct message odom;
    while (play_state->odometry && play_state->last_odom_ns < stamp_ns && !play_state->stopped &&
           fread(&odom_sample, sizeof odom_sample, 1, play_state->odometry) == 1) {
        play_state->last_odom_ns = odom_sample.stamp_ns;
        if (import_make_odom(&odom, odom_sample.stamp_ns, odom_sample.pose, &play_state->origin))
            send(play_state, &odom);
    }
}

static void play_scan(void *receiver, const struct ros_message *message)
{
    struct ros_play_state *play_state = receiver;
    if (message->kind != ROS_SCAN || !is_from(message, play_state->playback->scan))
        return;
    struct sweep_message sweep = message->sweep;
    int64_t stamp_ns = stamp_of(message, play_state->playback) - play_state->playback->scan_lag_ns;
    if (stamp_ns < 0)
        return; /* the lag puts it before the start of a simulator's clock */
    double span_s = max_d(sweep.time_step_s, 0) * (double)sweep.ranges_m.count;
    if (play_state->playback->by_recording_time)
        sweep.first_age_s = span_s; /* a scan is recorded after its last beam */
    if (play_state->playback->upside_down) {
        sweep.angle_min_rad *= -1;
        sweep.angle_step_rad *= -1;
    }
    play_odometry_until(play_state, stamp_ns + nanoseconds(span_s - sweep.first_age_s));
    if (play_state->playback->reverse_beam_times) {
        sweep.first_age_s -= sweep.time_step_s * ((double)sweep.ranges_m.count - 1);
        sweep.time_step_s *= -1;
    }
    send(play_state, &(struct message){TOPIC_SWEEP, stamp_ns, .sweep = sweep});
}

static bool on_record(void *receiver, const struct log_record *record)
{
    struct ros_play_state *play_state = receiver;
    ros_message_parse(record, play_state->on_message, play_state);
    return !play_state->stopped;
}

static bool read_bag(const char *path, struct ros_play_state *play_state,
                     void (*on_message)(void *, const struct ros_message *), struct error *error)
{
    play_state->on_message = on_message;
    play_state->last_odom_ns = -1;
    return bag_read(path, &(struct log_reader){.on_record = on_record, .receiver = play_state},
                    error);
}

static bool gather_odometry(const char *path, struct ros_play_state *play_state,
                            struct error *error)
{
    play_state->odometry = tmpfile();
    if (play_state->odometry && !read_bag(path, play_state, copy_odometry, error))
        return false;
    return (play_state->odometry && !ferror(play_state->odometry) &&
            fseek(play_state->odometry, 0, SEEK_SET) == 0) ||
           fail(error, "cannot keep the bag's odometry in /tmp: %s", strerror(errno));
}

bool ros_play(const char *path, const struct ros_playback *playback,
              const struct listener *listener, struct error *error)
{
    struct ros_play_state play_state = {playback, listener};
    bool ok = (!*playback->odom || gather_odometry(path, &play_state, error)) &&
              read_bag(path, &play_state, play_scan, error);
    if (play_state.odometry)
        fclose(play_state.odometry);
    return ok;
}
