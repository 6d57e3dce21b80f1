#include "tools/replay/import/ros.h"

#include <string.h>

/* The cosine of the most that a lidar may be tilted and still see walls, not floor. */
#define LEVEL 0.94
#define ALWAYS_CREDIBLE_M 12.0
/* What every TurtleBot3 calls its lidar's frame. */
#define TURTLEBOT_FRAME "base_scan"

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

/* People leave out a topic's leading slash, and so do some ROS 1 bags. */
static bool is_named(const struct ros_source *source, const char *name)
{
    return strcmp(source->name + (*source->name == '/'), name + (*name == '/')) == 0;
}

/* The one that is named, or else the only one. Releases the candidates. */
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

/* How much a link looks like odometry, where REP 105 has map, odom and base_link in a row. */
static int odometry_rank(const struct ros_inventory *inventory, const struct ros_source *link,
                         const struct ros_source *scan)
{
    bool carries = ros_link_carries(inventory, link, scan->frame);
    if (!link->moves || strstr(link->child, "odom"))
        return 0;
    if (strstr(link->frame, "odom"))
        return carries ? 4 : 3;
    return strstr(link->child, "base") && !strstr(link->frame, "base") ? 1 + carries : 0;
}

static void add_likeliest_links(struct candidates *candidates,
                                const struct ros_inventory *inventory,
                                const struct ros_source *scan)
{
    const struct ros_sources *links = &inventory->sources[ROS_LINK];
    for (int rank = 4; rank > 0 && !candidates->count; rank--)
        for (size_t i = 0; i < links->count; i++)
            if (odometry_rank(inventory, &links->at[i], scan) == rank)
                LIST_ADD(candidates, (struct candidate){&links->at[i]});
}

/* A topic goes before tf, which mostly repeats it. Leaves *odom NULL if there is to be none. */
static bool pick_odometry(const struct ros_inventory *inventory, const struct ros_source *scan,
                          const char *name, const struct ros_source **odom, struct error *error)
{
    struct candidates candidates = {0};
    bool any_link = name && strcmp(name, "tf") == 0;
    if (name && strcmp(name, "none") == 0)
        return true;
    if (!any_link)
        add_all(&candidates, &inventory->sources[ROS_ODOMETRY]);
    if (!name || any_link)
        add_likeliest_links(&candidates, inventory, scan);
    if (!name && !candidates.count)
        return true;
    bool by_name = name && !(any_link && candidates.count);
    if (by_name)
        add_all(&candidates, &inventory->sources[ROS_LINK]);
    *odom = pick(candidates, "odom", by_name ? name : NULL, error);
    return *odom != NULL;
}

static bool keeps_time(const struct ros_source *source)
{
    return !source->rewinds && 2 * source->stalls < source->count;
}

/* Two computers, or a simulator and a driver, may stamp by different clocks. */
static bool share_a_clock(const struct ros_source *scan, const struct ros_source *odom)
{
    int64_t slack_ns = NS_PER_S;
    return keeps_time(scan) &&
           (!odom || (keeps_time(odom) && odom->first_ns - slack_ns <= scan->last_ns &&
                      scan->first_ns - slack_ns <= odom->last_ns));
}

/* Some drivers claim 100 m for a 10 m lidar, whose rare false readings would then draw long rays.
 */
static double credible_range_m(const struct ros_source *scan)
{
    int64_t all = 0, beyond = 0;
    for (int metre = 0; metre < COUNTED_METRES; metre++)
        all += scan->readings[metre];
    int usual_m = COUNTED_METRES; /* within which 999 in 1000 readings lie */
    while (usual_m > 0 && (beyond += scan->readings[usual_m - 1]) <= all / 1000)
        usual_m--;
    return min_d(scan->range_max_m, max_d(1.5 * usual_m, ALWAYS_CREDIBLE_M));
}

static void find_mount(const struct ros_inventory *inventory, const struct ros_source *scan,
                       const struct ros_source *odom, struct ros_plan *plan,
                       struct log_facts *facts)
{
    const char *bases[] = {odom ? odom->child : "", "base_footprint", "base_link"};
    struct transform mount = TRANSFORM_IDENTITY;
    size_t tried = 0;
    while (tried < COUNT_OF(bases) &&
           !(*bases[tried] && ros_frame_in(inventory, bases[tried], scan->frame, &mount)))
        tried++;
    bool found = tried < COUNT_OF(bases);
    facts->mount = transform_flatten(found ? mount : TRANSFORM_IDENTITY);
    facts->keep_mount = !found && strcmp(scan->frame, TURTLEBOT_FRAME) == 0;
    plan->upside_down = found && transform_uprightness(mount) < 0;
    const char *account = facts->keep_mount ? "the lidar is taken to be a Burger's (see lidar.x_m)"
                          : !found          ? "tf does not place the lidar (see lidar.x_m)"
                          : fabs(transform_uprightness(mount)) < LEVEL
                              ? "tf says that the lidar is NOT LEVEL"
                          : plan->upside_down ? "the lidar placed by tf, upside down"
                                              : "the lidar placed by tf";
    append(facts->account, sizeof facts->account, ", ", account);
}

static bool make_plan(const struct ros_inventory *inventory, const struct log_choice *choice,
                      struct ros_plan *plan, struct log_facts *facts, struct error *error)
{
    struct candidates scans = {0};
    add_all(&scans, &inventory->sources[ROS_SCAN]);
    const struct ros_source *scan = pick(scans, "scan", choice->scan, error), *odom = NULL;
    if (!scan || !pick_odometry(inventory, scan, choice->odom, &odom, error))
        return false;
    snprintf(plan->scan, sizeof plan->scan, "%s", scan->name);
    snprintf(plan->odom, sizeof plan->odom, "%s", odom ? odom->name : "");
    plan->by_recording_time = !share_a_clock(scan, odom);
    facts->scans = scan->count;
    facts->range_m = credible_range_m(scan);
    snprintf(facts->account, sizeof facts->account, "%s, %s%s", plan->scan,
             odom ? "odometry from " : "no odometry", plan->odom);
    find_mount(inventory, scan, odom, plan, facts);
    if (plan->by_recording_time)
        append(facts->account, sizeof facts->account, "; ",
               "the stamps are of no use, so the times of recording stand in");
    return true;
}

bool ros_survey(const char *path, const struct log_choice *choice, struct ros_plan *plan,
                struct log_facts *facts, struct error *error)
{
    struct ros_inventory inventory;
    bool ok = ros_inventory_take(&inventory, path, error);
    if (ok && !inventory.sources[ROS_SCAN].count) {
        char *held = contents_text(&inventory.topics);
        ok = fail(error, "%s has no scans (sensor_msgs/LaserScan); it holds %s", path, held);
        free(held);
    }
    ok = ok && (make_plan(&inventory, choice, plan, facts, error) ||
                fail(error, "%s has %s", path, error->text));
    facts->damage = inventory.damage;
    ros_inventory_free(&inventory);
    return ok;
}
