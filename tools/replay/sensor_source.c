#include "tools/replay/sensor_source.h"

#include "common/messages/stage_topics.h"
#include "tools/lib/log/run_log.h"
#include "tools/replay/import/bag.h"

#include <libgen.h>
#include <string.h>

#define LIDAR_TOPICS (LIDAR_INPUTS & ~TOPIC_BIT(ODOM))

struct own_survey {
    struct contents topics;
    int64_t scans, lidar_inputs;
};

static bool count_own(void *receiver, const struct frame *frame, const struct message *message)
{
    (void)message;
    struct own_survey *survey = receiver;
    enum topic topic = topic_named(frame->topic);
    contents_add(&survey->topics, frame->topic, "");
    survey->scans += topic == TOPIC_SCAN;
    survey->lidar_inputs += topic != TOPIC_COUNT && LIDAR_TOPICS >> topic & 1;
    return true;
}

/* How the recorded run was served and supervised belongs to that computer, not to the robot. */
static void adopt_recorded(struct settings *recorded, struct settings *settings)
{
    int64_t seed = recorded->run.seed;
    recorded->run = settings->run;
    recorded->run.seed = seed;
    recorded->view = settings->view;
    *settings = *recorded;
}

/* From the lidar's raw input if the log has it, so that the lidar's settings take effect too. */
static void plan_own(struct feed *feed, const struct own_survey *survey,
                     const struct log_choice *choice, const char *version)
{
    bool raw = survey->lidar_inputs && !choice->scan;
    feed->own_topics =
        (raw ? LIDAR_TOPICS : TOPIC_BIT(SCAN)) | (choice->odom ? 0 : TOPIC_BIT(ODOM));
    feed->facts.scans = survey->scans;
    snprintf(feed->facts.account, sizeof feed->facts.account, "recorded by gradex %s", version);
}

static bool survey_own(struct feed *feed, const struct log_choice *choice,
                       struct settings *settings, struct error *error)
{
    if ((choice->scan && strcmp(choice->scan, "scan") != 0) ||
        (choice->odom && strcmp(choice->odom, "none") != 0))
        return fail(error, "%s is gradex's own log; it takes only `--scan scan` and `--odom none`",
                    feed->path);
    struct own_survey survey = {0};
    struct settings recorded;
    settings_init(&recorded);
    struct run_log log = {count_own, &survey, TOPIC_BIT(END), settings ? &recorded : NULL};
    bool ok = run_log_read(feed->path, &log, error);
    char *held = contents_text(&survey.topics);
    ok = ok && (survey.scans || fail(error, "%s has no scans; it holds %s", feed->path, held));
    free(held);
    contents_free(&survey.topics);
    feed->facts.damage = log.damage;
    plan_own(feed, &survey, choice, log.version);
    if (ok && settings)
        adopt_recorded(&recorded, settings);
    return ok;
}

static void adopt_lidar(const struct log_facts *facts, struct lidar_settings *lidar)
{
    lidar->range_m = clamp(facts->range_m, 0.5, 100);
    if (facts->keep_mount)
        return;
    lidar->x_m = clamp(facts->mount.x, -5, 5);
    lidar->y_m = clamp(facts->mount.y, -5, 5);
    lidar->yaw_deg = degrees(facts->mount.yaw);
}

static bool survey(struct feed *feed, const struct log_choice *choice, struct settings *settings,
                   struct error *error)
{
    if (feed->kind == FEED_OWN)
        return survey_own(feed, choice, settings, error);
    bool ok = feed->kind == FEED_ROS
                  ? ros_survey(feed->path, choice, &feed->ros, &feed->facts, error)
                  : carmen_survey(feed->path, choice, &feed->carmen, &feed->facts, error);
    if (ok && settings)
        adopt_lidar(&feed->facts, &settings->lidar);
    return ok;
}

/* A run's folder stands for its log, and a bag's metadata.yaml for its folder. */
static void locate(struct feed *feed, const char *path)
{
    char *file = run_log_path(path);
    const char *slash = strrchr(file, '/');
    bool is_metadata = strcmp(slash ? slash + 1 : file, "metadata.yaml") == 0;
    snprintf(feed->path, sizeof feed->path, "%s", is_metadata ? dirname(file) : file);
    free(file);
    feed->kind = run_log_is(feed->path)                             ? FEED_OWN
                 : is_folder(feed->path) || bag_is_file(feed->path) ? FEED_ROS
                                                                    : FEED_CARMEN;
}

bool feed_open(struct feed *feed, const char *path, const struct log_choice *choice,
               struct settings *settings, struct error *error)
{
    *feed = (struct feed){0};
    locate(feed, path);
    if (survey(feed, choice, settings, error))
        return true;
    if (*feed->facts.damage.text)
        error_set(error, "%s; and %s", error->text, feed->facts.damage.text);
    return false;
}

static bool play_own(void *receiver, const struct frame *frame, const struct message *message)
{
    (void)frame;
    const struct listener *listener = receiver;
    return !message || listener->take(listener->receiver, message);
}

bool feed_play(const struct feed *feed, const struct listener *listener, struct error *error)
{
    if (feed->kind == FEED_ROS)
        return ros_play(feed->path, &feed->ros, listener, error);
    if (feed->kind == FEED_CARMEN)
        return carmen_play(feed->path, &feed->carmen, listener, error);
    struct run_log log = {play_own, (void *)listener, feed->own_topics};
    return run_log_read(feed->path, &log, error);
}
