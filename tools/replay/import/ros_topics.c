#include "tools/replay/import/ros_topics.h"

#include "tools/replay/import/bag.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_SOURCES = 1024, MAX_TREE_DEPTH = 64 /* also ends the search if tf has a cycle */ };
/* A stamp that goes back by more than this means that the clock was reset. */
#define REWIND_S 1.0

void ros_topics_source_name(const struct ros_message *message, char name[SOURCE_NAME_SIZE])
{
    if (message->kind == ROS_LINK)
        snprintf(name, SOURCE_NAME_SIZE, "tf:%s:%s", message->frame, message->child);
    else
        snprintf(name, SOURCE_NAME_SIZE, "%s", message->topic);
}

/* Finds or adds the message's source. Returns NULL if the list is full. */
static struct ros_source *source_of(struct ros_sources *sources, const struct ros_message *message)
{
    struct ros_source source = {.first = message->transform, .first_ns = message->stamp_ns};
    ros_topics_source_name(message, source.name);
    for (size_t i = 0; i < sources->count; i++)
        if (strcmp(sources->at[i].name, source.name) == 0)
            return &sources->at[i];
    if (sources->count == MAX_SOURCES)
        return NULL;
    memcpy(source.frame, message->frame, NAME_SIZE);
    memcpy(source.child, message->child, NAME_SIZE);
    LIST_ADD(sources, source);
    return &sources->at[sources->count - 1];
}

static void count_readings(struct ros_source *source, const struct sweep_message *sweep)
{
    source->range_max_m = max_d(source->range_max_m, sweep->range_max_m);
    for (size_t i = 0; i < sweep->ranges_m.count; i++) {
        double range_m = sweep->ranges_m.at[i];
        if (range_m > 0 && range_m <= sweep->range_max_m)
            source->range_histogram[(int)min_d(range_m, RANGE_HISTOGRAM_BINS - 1)]++;
    }
}

static void on_message(void *receiver, const struct ros_message *message)
{
    struct ros_topics *topics = receiver;
    struct ros_source *source = source_of(&topics->sources[message->kind], message);
    if (!source)
        return;
    if (source->count > 0 && message->stamp_ns <= source->last_ns)
        source->stalls++;
    source->count++;
    source->rewinds |= seconds(source->last_ns - message->stamp_ns) > REWIND_S;
    source->last_ns = message->stamp_ns;
    count_readings(source, &message->sweep);
    struct pose first = transform_to_pose2d(source->first),
                now = transform_to_pose2d(message->transform);
    source->moves |= now.x != first.x || now.y != first.y || now.yaw != first.yaw;
    source->reach_m = max_d(source->reach_m, distance(position(now), position(first)));
}

static bool on_record(void *receiver, const struct log_record *record)
{
    struct ros_topics *topics = receiver;
    topic_counts_add(&topics->counts, record->channel->topic, record->channel->type);
    topics->malformed += !ros_message_parse(record, on_message, topics);
    return true;
}

bool ros_topics_read(struct ros_topics *topics, const char *path, struct error *error)
{
    *topics = (struct ros_topics){0};
    struct log_reader log_reader = {.on_record = on_record, .receiver = topics};
    bool ok = bag_read(path, &log_reader, error);
    if (topics->malformed)
        log_reader_report_damage(&log_reader, "%" PRId64 " of its messages are malformed",
                                 topics->malformed);
    topics->damage = log_reader.damage;
    return ok;
}

void ros_topics_free(struct ros_topics *topics)
{
    for (int kind = 0; kind < ROS_KINDS; kind++)
        free(topics->sources[kind].at);
    topic_counts_free(&topics->counts);
}

static const struct ros_source *parent_link(const struct ros_topics *topics, const char *frame)
{
    const struct ros_sources *links = &topics->sources[ROS_LINK];
    for (size_t i = 0; i < links->count; i++)
        if (strcmp(links->at[i].child, frame) == 0)
            return &links->at[i];
    return NULL;
}

const struct ros_source *ros_topics_carrier(const struct ros_topics *topics, const char *frame,
                                            double min_reach_m)
{
    const struct ros_source *link = parent_link(topics, frame);
    for (int depth = 0; link && depth < MAX_TREE_DEPTH; depth++) {
        if (link->moves && link->reach_m >= min_reach_m)
            return link;
        link = parent_link(topics, link->frame);
    }
    return NULL;
}

/* Finds the frame's pose in the root frame of its tf tree. Returns the root's name. */
static const char *frame_in_root(const struct ros_topics *topics, const char *frame,
                                 struct transform *pose)
{
    *pose = TRANSFORM_IDENTITY;
    for (int depth = 0; depth < MAX_TREE_DEPTH; depth++) {
        const struct ros_source *above = parent_link(topics, frame);
        if (!above)
            break;
        *pose = transform_compose(above->first, *pose);
        frame = above->frame;
    }
    return frame;
}

bool ros_topics_lookup_transform(const struct ros_topics *topics, const char *base,
                                 const char *frame, struct transform *pose)
{
    struct transform base_pose, frame_pose;
    if (strcmp(frame_in_root(topics, base, &base_pose),
               frame_in_root(topics, frame, &frame_pose)) != 0)
        return false;
    *pose = transform_compose(transform_inverse(base_pose), frame_pose);
    return transform_normalise(pose);
}
