#include "tools/replay/import/ros_topics.h"

#include "tools/replay/import/bag.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_SOURCES = 1024, DEEPEST_TREE = 64 /* which also ends a walk round a loop */ };
#define REWIND_S 1.0

void ros_source_name(const struct ros_message *message, char name[SOURCE_NAME_SIZE])
{
    if (message->kind == ROS_LINK)
        snprintf(name, SOURCE_NAME_SIZE, "tf:%s:%s", message->frame, message->child);
    else
        snprintf(name, SOURCE_NAME_SIZE, "%s", message->topic);
}

/* NULL if there are too many. */
static struct ros_source *source_of(struct ros_sources *sources, const struct ros_message *message)
{
    struct ros_source source = {.first = message->transform, .first_ns = message->stamp_ns};
    ros_source_name(message, source.name);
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
            source->readings[(int)min_d(range_m, COUNTED_METRES - 1)]++;
    }
}

static void take_message(void *receiver, const struct ros_message *message)
{
    struct ros_inventory *inventory = receiver;
    struct ros_source *source = source_of(&inventory->sources[message->kind], message);
    if (!source)
        return;
    source->stalls += source->count++ && message->stamp_ns <= source->last_ns;
    source->rewinds |= seconds(source->last_ns - message->stamp_ns) > REWIND_S;
    source->last_ns = message->stamp_ns;
    count_readings(source, &message->sweep);
    struct pose first = transform_flatten(source->first),
                now = transform_flatten(message->transform);
    source->moves |= now.x != first.x || now.y != first.y || now.yaw != first.yaw;
}

static bool take_record(void *receiver, const struct log_record *record)
{
    struct ros_inventory *inventory = receiver;
    contents_add(&inventory->topics, record->channel->topic, record->channel->type);
    inventory->malformed += !ros_parse(record, take_message, inventory);
    return true;
}

bool ros_inventory_take(struct ros_inventory *inventory, const char *path, struct error *error)
{
    *inventory = (struct ros_inventory){0};
    struct log_reader reading = {.take = take_record, .receiver = inventory};
    bool ok = bag_read(path, &reading, error);
    if (inventory->malformed)
        reading_note_damage(&reading, "%" PRId64 " of its messages are malformed",
                            inventory->malformed);
    inventory->damage = reading.damage;
    return ok;
}

void ros_inventory_free(struct ros_inventory *inventory)
{
    for (int kind = 0; kind < ROS_KINDS; kind++)
        free(inventory->sources[kind].at);
    contents_free(&inventory->topics);
}

static const struct ros_source *link_above(const struct ros_inventory *inventory, const char *frame)
{
    const struct ros_sources *links = &inventory->sources[ROS_LINK];
    for (size_t i = 0; i < links->count; i++)
        if (strcmp(links->at[i].child, frame) == 0)
            return &links->at[i];
    return NULL;
}

bool ros_link_carries(const struct ros_inventory *inventory, const struct ros_source *link,
                      const char *frame)
{
    const struct ros_source *above = link_above(inventory, frame);
    for (int depth = 0; above && above != link && depth < DEEPEST_TREE; depth++)
        above = link_above(inventory, above->frame);
    return above == link;
}

/* Returns the root's name. */
static const char *frame_in_root(const struct ros_inventory *inventory, const char *frame,
                                 struct transform *place)
{
    *place = TRANSFORM_IDENTITY;
    for (int depth = 0; depth < DEEPEST_TREE; depth++) {
        const struct ros_source *above = link_above(inventory, frame);
        if (!above)
            break;
        *place = transform_compose(above->first, *place);
        frame = above->frame;
    }
    return frame;
}

bool ros_frame_in(const struct ros_inventory *inventory, const char *base, const char *frame,
                  struct transform *place)
{
    struct transform base_place, frame_place;
    if (strcmp(frame_in_root(inventory, base, &base_place),
               frame_in_root(inventory, frame, &frame_place)) != 0)
        return false;
    *place = transform_compose(transform_inverse(base_place), frame_place);
    return transform_normalise(place);
}
