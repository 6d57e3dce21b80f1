#include "planner_d/verdict.h"

#include "planner_d/unblock.h"

#include <string.h>

/* A warning gives the positions of this many places. */
enum { MAX_NAMED_PLACES = 3 };

static const struct {
    const char *code, *text;
} WARNINGS[CAUSE_COUNT] = {
    [CAUSE_NOT_OBSERVED] = {"unreached_not_observed",
                            "the robot can drive there, but did not get a view of it"},
    [CAUSE_BLOCKED] = {"unreached_blocked",
                       "the passage looked open and then was blocked, by a door or a person, or by "
                       "glass, a mirror or a dark surface that the lidar sees only from close by"},
    [CAUSE_HIDDEN_OBSTACLE] = {"unreached_hidden_obstacle",
                               "something that the lidar cannot see is in the way, such as glass, "
                               "a mirror or a low object"},
    [CAUSE_ZONE] = {"unreached_zone", "a keep-out zone or the mission boundary is in the way"},
    [CAUSE_TOO_NARROW] = {"unreached_too_narrow", "the opening is too narrow for the robot"},
};

enum unreachable_cause verdict_cause(enum barrier barrier)
{
    switch (barrier) {
    case BARRIER_NONE:
        return CAUSE_NOT_OBSERVED;
    case BARRIER_ON_TRACK:
    case BARRIER_MOVABLE:
        return CAUSE_BLOCKED;
    case BARRIER_GUESS:
    case BARRIER_CONTACT:
        return CAUSE_HIDDEN_OBSTACLE;
    case BARRIER_ZONE:
        return CAUSE_ZONE;
    default:
        return CAUSE_TOO_NARROW;
    }
}

enum barrier verdict_barrier(int64_t cause)
{
    int barrier = BARRIER_WALL;
    while (barrier > BARRIER_NONE && verdict_cause((enum barrier)barrier) != cause)
        barrier--;
    return (enum barrier)barrier;
}

static bool was_given_up(const struct mission *mission, const struct unreached_place *place)
{
    return place->barrier == BARRIER_NONE || unblock_has_timed_out(mission, &place->crossing);
}

void verdict_list_unreached(struct mission *mission, struct unreached_places *places)
{
    struct context *context = &mission->context;
    /* A strategy may stop with frontiers in reach. It has given up on those. */
    if (mission->explored_all) {
        struct cells left = {0};
        dijkstra_expand(&context->search, SIZE_MAX);
        unreached_find_open(context, &left);
        for (size_t i = 0; i < left.count; i++)
            context_blacklist(context, left.at[i]);
        free(left.at);
    }
    struct reachability reachability = reachability_compute(context, &mission->obstacles);
    unreached_find(context, &reachability, places);
    free(reachability.cells);
    size_t kept = 0;
    for (size_t i = 0; i < places->count; i++)
        if (mission->explored_all || was_given_up(mission, &places->at[i]))
            places->at[kept++] = places->at[i];
    places->count = kept;
}

static void publish_cause(const struct unreached_places *places, enum unreachable_cause cause,
                          int64_t stamp_ns, const struct publisher *out)
{
    char where[160] = "";
    size_t count = 0;
    for (size_t i = 0; i < places->count; i++) {
        const struct unreached_place *place = &places->at[i];
        if (!place->is_significant || verdict_cause(place->barrier) != cause)
            continue;
        size_t used = strlen(where);
        if (++count <= MAX_NAMED_PLACES)
            snprintf(where + used, sizeof where - used, "%s(%.1f, %.1f)", used ? ", " : "",
                     place->position.x, place->position.y);
    }
    if (count)
        publish_warning(out, stamp_ns, WARNINGS[cause].code,
                        "the floor near %s%s was not reached: %s", where,
                        count > MAX_NAMED_PLACES ? " and other places" : "", WARNINGS[cause].text);
}

void verdict_publish(const struct unreached_places *places, int64_t stamp_ns,
                     const struct publisher *out)
{
    for (int cause = CAUSE_NOT_OBSERVED; cause < CAUSE_COUNT; cause++)
        publish_cause(places, (enum unreachable_cause)cause, stamp_ns, out);
}
