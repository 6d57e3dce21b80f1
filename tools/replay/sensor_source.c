#include "tools/replay/sensor_source.h"

#include "common/messages/stage_topics.h"
#include "tools/lib/log/run_log.h"
#include "tools/replay/import/bag.h"

#include <libgen.h>
#include <string.h>

#define LIDAR_TOPICS (LIDAR_INPUTS & ~TOPIC_BIT(ODOM))

/* The ranges that the settings lidar.range_m, lidar.x_m and lidar.y_m allow. */
#define MIN_LIDAR_RANGE_M 0.5
#define MAX_LIDAR_RANGE_M 100.0
#define MAX_MOUNT_OFFSET_M 5.0

struct message_counts {
    struct topic_counts topics;
    int64_t scans, lidar_inputs;
};

static bool count_message(void *receiver, const struct frame *frame, const struct message *message)
{
    (void)message;
    struct message_counts *counts = receiver;
    enum topic topic = topic_from_name(frame->topic);
    topic_counts_add(&counts->topics, frame->topic, "");
    counts->scans += topic == TOPIC_SCAN;
    counts->lidar_inputs += topic != TOPIC_COUNT && LIDAR_TOPICS >> topic & 1;
    return true;
}

/* Takes the recorded settings, except `run` and `view`, which describe the recording computer, and
 * `replay`, whose corrections are already in the recorded messages. The recorded seed is kept. */
static void apply_recorded_settings(struct settings *recorded, struct settings *settings)
{
    int64_t seed = recorded->run.seed;
    recorded->run = settings->run;
    recorded->run.seed = seed;
    recorded->view = settings->view;
    recorded->replay = settings->replay;
    *settings = *recorded;
}

/* Plays the lidar's raw input if the log has it, so that changed lidar settings take effect. */
static void select_gradex_topics(struct sensor_source *sensor_source,
                                 const struct message_counts *counts,
                                 const struct topic_selection *choice, const char *version)
{
    bool raw = counts->lidar_inputs && !choice->scan;
    sensor_source->gradex_topics =
        (raw ? LIDAR_TOPICS : TOPIC_BIT(SCAN)) | (choice->odom ? 0 : TOPIC_BIT(ODOM));
    sensor_source->info.scans = counts->scans;
    snprintf(sensor_source->info.description, sizeof sensor_source->info.description,
             "recorded by gradex %s", version);
}

static bool inspect_gradex_log(struct sensor_source *sensor_source,
                               const struct topic_selection *choice, struct settings *settings,
                               struct error *error)
{
    if ((choice->scan && strcmp(choice->scan, "scan") != 0) ||
        (choice->odom && strcmp(choice->odom, "none") != 0))
        return fail(error, "%s is gradex's own log; it takes only `--scan scan` and `--odom none`",
                    sensor_source->path);
    struct message_counts counts = {0};
    struct settings recorded;
    settings_init(&recorded);
    struct run_log log = {count_message, &counts, TOPIC_BIT(END), settings ? &recorded : NULL};
    bool ok = run_log_read(sensor_source->path, &log, error);
    char *listing = topic_counts_text(&counts.topics);
    ok = ok && (counts.scans ||
                fail(error, "%s has no scans; it holds %s", sensor_source->path, listing));
    free(listing);
    topic_counts_free(&counts.topics);
    sensor_source->info.damage = log.damage;
    select_gradex_topics(sensor_source, &counts, choice, log.version);
    if (ok && settings)
        apply_recorded_settings(&recorded, settings);
    return ok;
}

static void apply_lidar_info(const struct log_info *info, struct lidar_settings *lidar)
{
    lidar->range_m = clamp(info->range_m, MIN_LIDAR_RANGE_M, MAX_LIDAR_RANGE_M);
    if (info->keep_mount)
        return;
    lidar->x_m = clamp(info->mount.x, -MAX_MOUNT_OFFSET_M, MAX_MOUNT_OFFSET_M);
    lidar->y_m = clamp(info->mount.y, -MAX_MOUNT_OFFSET_M, MAX_MOUNT_OFFSET_M);
    lidar->yaw_deg = degrees(info->mount.yaw);
}

static bool inspect_log(struct sensor_source *sensor_source, const struct topic_selection *choice,
                        struct settings *settings, struct error *error)
{
    if (sensor_source->kind == SOURCE_GRADEX)
        return inspect_gradex_log(sensor_source, choice, settings, error);
    bool ok = sensor_source->kind == SOURCE_ROS
                  ? ros_inspect(sensor_source->path, choice, &sensor_source->ros,
                                &sensor_source->info, error)
                  : carmen_inspect(sensor_source->path, choice, &sensor_source->carmen,
                                   &sensor_source->info, error);
    if (ok && settings)
        apply_lidar_info(&sensor_source->info, &settings->lidar);
    return ok;
}

/* Finds the log and its format. The user may name a run's folder, or a bag's metadata.yaml. */
static void locate(struct sensor_source *sensor_source, const char *path)
{
    char *file = run_log_path(path);
    const char *slash = strrchr(file, '/');
    bool is_metadata = strcmp(slash ? slash + 1 : file, "metadata.yaml") == 0;
    snprintf(sensor_source->path, sizeof sensor_source->path, "%s",
             is_metadata ? dirname(file) : file);
    free(file);
    if (run_log_detect(sensor_source->path))
        sensor_source->kind = SOURCE_GRADEX;
    else if (bag_detect(sensor_source->path))
        sensor_source->kind = SOURCE_ROS;
    else
        sensor_source->kind = SOURCE_CARMEN;
}

bool sensor_source_open(struct sensor_source *sensor_source, const char *path,
                        const struct topic_selection *choice, struct settings *settings,
                        struct error *error)
{
    *sensor_source = (struct sensor_source){0};
    locate(sensor_source, path);
    if (inspect_log(sensor_source, choice, settings, error))
        return true;
    if (*sensor_source->info.damage.text)
        error_set(error, "%s; and %s", error->text, sensor_source->info.damage.text);
    return false;
}

void sensor_source_correct_times(struct sensor_source *sensor_source,
                                 const struct replay_settings *settings)
{
    if (sensor_source->kind != SOURCE_ROS)
        return;
    sensor_source->ros.reverse_beam_times = settings->reverse_beam_times;
    sensor_source->ros.scan_lag_ns = nanoseconds(settings->scan_lag_s);
}

static bool forward_message(void *receiver, const struct frame *frame,
                            const struct message *message)
{
    (void)frame;
    const struct listener *listener = receiver;
    return !message || listener->on_message(listener->receiver, message);
}

bool sensor_source_play(const struct sensor_source *sensor_source, const struct listener *listener,
                        struct error *error)
{
    if (sensor_source->kind == SOURCE_ROS)
        return ros_play(sensor_source->path, &sensor_source->ros, listener, error);
    if (sensor_source->kind == SOURCE_CARMEN)
        return carmen_play(sensor_source->path, &sensor_source->carmen, listener, error);
    struct run_log log = {forward_message, (void *)listener, sensor_source->gradex_topics};
    return run_log_read(sensor_source->path, &log, error);
}
