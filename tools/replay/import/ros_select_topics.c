#include "tools/replay/import/ros.h"

#include <string.h>

/* The cosine of 20 degrees. A lidar that is tilted more sees the floor instead of the walls. */
#define MIN_LEVEL_COSINE 0.94
/* A stated maximum range up to this is always accepted. */
#define ALWAYS_PLAUSIBLE_M 12.0
/* Above that, it is limited to RANGE_MARGIN times the range that only one reading in
 * READINGS_PER_OUTLIER exceeds. */
#define RANGE_MARGIN 1.5
enum { READINGS_PER_OUTLIER = 1000 };
/* What every TurtleBot3 calls its lidar's frame. */
#define TURTLEBOT_FRAME "base_scan"
/* A turret, an arm or a suspension does not carry the lidar this far. */
#define MIN_ODOMETRY_REACH_M 0.5

/* How likely a tf link is to be the odometry, by its frame names. */
enum odometry_rank { NOT_ODOMETRY, TO_BASE, FROM_ODOM };

struct candidate {
    const struct ros_source *source;
};
struct candidates LIST_OF(struct candidate);

static void append(char *text, size_t size, const char *separator, const char *more)
{
    size_t length = strlen(text);
    snprintf(text + length, size - length, "%s%s", length ? separator : "", more);
}

static void add_all(struct candidates *candidates, const struct ros_sources *sources)
{
    for (size_t i = 0; i < sources->count; i++)
        LIST_ADD(candidates, (struct candidate){&sources->at[i]});
}

/* Ignores a leading slash, which users and some ROS 1 bags leave out. */
static bool is_named(const struct ros_source *source, const char *name)
{
    return strcmp(source->name + (*source->name == '/'), name + (*name == '/')) == 0;
}

/* Returns the named candidate, or the only one if `name` is NULL. Otherwise returns NULL with an
 * error that lists them. Frees the list. */
static const struct ros_source *pick(struct candidates candidates, const char *flag,
                                     const char *name, struct error *error)
{
    const struct ros_source *picked =
        !name && candidates.count == 1 ? candidates.at[0].source : NULL;
    char names[800] = "";
    for (size_t i = 0; i < candidates.count; i++) {
        append(names, sizeof names, ", ", candidates.at[i].source->name);
        if (name && is_named(candidates.at[i].source, name))
            picked = candidates.at[i].source;
    }
    if (name)
        error_set(error, "nothing for --%s %s; it has %s", flag, name, *names ? names : "none");
    else
        error_set(error, "several to choose from: %s; name one with --%s", names, flag);
    free(candidates.at);
    return picked;
}

/* Names are the only clue if tf does not connect the link with the lidar. REP 105 defines the chain
 * map, odom, base_link. */
static int odometry_rank(const struct ros_topics *topics, const struct ros_source *link,
                         const struct ros_source *scan)
{
    struct transform unused;
    if (!link->moves || strstr(link->child, "odom") ||
        ros_topics_lookup_transform(topics, link->child, scan->frame, &unused))
        return NOT_ODOMETRY;
    if (strstr(link->frame, "odom"))
        return FROM_ODOM;
    return strstr(link->child, "base") && !strstr(link->frame, "base") ? TO_BASE : NOT_ODOMETRY;
}

/* The odometry is the link nearest to the lidar that carries it some way. Links above that one are
 * a localiser's corrections. A robot that only turns has none, so then any motion counts. */
static void add_likeliest_links(struct candidates *candidates, const struct ros_topics *topics,
                                const struct ros_source *scan)
{
    const struct ros_sources *links = &topics->sources[ROS_LINK];
    const struct ros_source *carrier =
        ros_topics_carrier(topics, scan->frame, MIN_ODOMETRY_REACH_M);
    for (int rank = FROM_ODOM; !carrier && rank > NOT_ODOMETRY && !candidates->count; rank--)
        for (size_t i = 0; i < links->count; i++)
            if (odometry_rank(topics, &links->at[i], scan) == rank)
                LIST_ADD(candidates, (struct candidate){&links->at[i]});
    if (!carrier)
        carrier = ros_topics_carrier(topics, scan->frame, 0);
    if (carrier && !candidates->count)
        LIST_ADD(candidates, (struct candidate){carrier});
}

/* Prefers an odometry topic to tf, which usually repeats it. Leaves *odom NULL for no odometry. */
static bool pick_odometry(const struct ros_topics *topics, const struct ros_source *scan,
                          const char *name, const struct ros_source **odom, struct error *error)
{
    struct candidates candidates = {0};
    bool any_link = name && strcmp(name, "tf") == 0;
    if (name && strcmp(name, "none") == 0)
        return true;
    if (!any_link)
        add_all(&candidates, &topics->sources[ROS_ODOMETRY]);
    if (!name || any_link)
        add_likeliest_links(&candidates, topics, scan);
    if (!name && !candidates.count)
        return true;
    bool by_name = name && !(any_link && candidates.count);
    if (by_name)
        add_all(&candidates, &topics->sources[ROS_LINK]);
    *odom = pick(candidates, "odom", by_name ? name : NULL, error);
    return *odom != NULL;
}

/* Stamps are usable if they never jump far back, and advance in more than half of the messages. */
static bool has_usable_stamps(const struct ros_source *source)
{
    return !source->rewinds && 2 * source->stalls < source->count;
}

/* Two computers, or a simulator and a driver, may stamp by different clocks. */
static bool use_same_clock(const struct ros_source *scan, const struct ros_source *odom)
{
    if (!has_usable_stamps(scan))
        return false;
    if (!odom)
        return true;
    int64_t slack_ns = NS_PER_S;
    bool spans_overlap =
        odom->first_ns - slack_ns <= scan->last_ns && scan->first_ns - slack_ns <= odom->last_ns;
    return has_usable_stamps(odom) && spans_overlap;
}

/* Some drivers state 100 m for a 10 m lidar. Its rare false readings would then clear long rays in
 * the map, so the range is limited by the histogram of the readings. */
static double plausible_range_m(const struct ros_source *scan)
{
    int64_t all = 0, beyond = 0;
    for (int metre = 0; metre < RANGE_HISTOGRAM_BINS; metre++)
        all += scan->range_histogram[metre];
    int usual_m = RANGE_HISTOGRAM_BINS;
    for (; usual_m > 0; usual_m--) {
        beyond += scan->range_histogram[usual_m - 1];
        if (beyond > all / READINGS_PER_OUTLIER)
            break;
    }
    return min_d(scan->range_max_m, max_d(RANGE_MARGIN * usual_m, ALWAYS_PLAUSIBLE_M));
}

static const char *describe_mount(bool found, bool keep_mount, struct transform mount)
{
    if (keep_mount)
        return "the lidar's pose is assumed to be a Burger's (see lidar.x_m)";
    if (!found)
        return "tf does not give the lidar's pose (see lidar.x_m)";
    if (fabs(transform_tilt_cosine(mount)) < MIN_LEVEL_COSINE)
        return "tf says that the lidar is NOT LEVEL";
    return transform_tilt_cosine(mount) < 0 ? "lidar pose from tf, upside down"
                                            : "lidar pose from tf";
}

static void find_mount(const struct ros_topics *topics, const struct ros_source *scan,
                       const struct ros_source *odom, struct ros_playback *playback,
                       struct log_info *info)
{
    const char *bases[] = {odom ? odom->child : "", "base_footprint", "base_link"};
    struct transform mount = TRANSFORM_IDENTITY;
    size_t tried = 0;
    while (
        tried < COUNT_OF(bases) &&
        !(*bases[tried] && ros_topics_lookup_transform(topics, bases[tried], scan->frame, &mount)))
        tried++;
    bool found = tried < COUNT_OF(bases);
    info->mount = transform_to_pose2d(found ? mount : TRANSFORM_IDENTITY);
    info->keep_mount = !found && strcmp(scan->frame, TURTLEBOT_FRAME) == 0;
    playback->upside_down = found && transform_tilt_cosine(mount) < 0;
    append(info->description, sizeof info->description, ", ",
           describe_mount(found, info->keep_mount, mount));
}

static bool select_sources(const struct ros_topics *topics, const struct topic_selection *choice,
                           struct ros_playback *playback, struct log_info *info,
                           struct error *error)
{
    struct candidates scans = {0};
    add_all(&scans, &topics->sources[ROS_SCAN]);
    const struct ros_source *scan = pick(scans, "scan", choice->scan, error), *odom = NULL;
    if (!scan || !pick_odometry(topics, scan, choice->odom, &odom, error))
        return false;
    snprintf(playback->scan, sizeof playback->scan, "%s", scan->name);
    snprintf(playback->odom, sizeof playback->odom, "%s", odom ? odom->name : "");
    playback->by_recording_time = !use_same_clock(scan, odom);
    info->scans = scan->count;
    info->range_m = plausible_range_m(scan);
    snprintf(info->description, sizeof info->description, "%s, %s%s", playback->scan,
             odom ? "odometry from " : "no odometry", playback->odom);
    if (odom && !choice->odom && !topics->sources[ROS_ODOMETRY].count)
        append(info->description, sizeof info->description, " ",
               "(the link that moves the lidar; --odom overrides it)");
    find_mount(topics, scan, odom, playback, info);
    if (playback->by_recording_time)
        append(info->description, sizeof info->description, "; ",
               "the header stamps are unusable, so the times of recording are used");
    return true;
}

bool ros_inspect(const char *path, const struct topic_selection *choice,
                 struct ros_playback *playback, struct log_info *info, struct error *error)
{
    struct ros_topics topics;
    bool ok = ros_topics_read(&topics, path, error);
    if (ok && !topics.sources[ROS_SCAN].count) {
        char *listing = topic_counts_text(&topics.counts);
        ok = fail(error, "%s has no scans (sensor_msgs/LaserScan); it holds %s", path, listing);
        free(listing);
    }
    ok = ok && (select_sources(&topics, choice, playback, info, error) ||
                fail(error, "%s has %s", path, error->text));
    info->damage = topics.damage;
    ros_topics_free(&topics);
    return ok;
}
