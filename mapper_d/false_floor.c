#include "mapper_d/false_floor.h"

/* Less unverified floor than this is removed without a word. */
#define MIN_REPORTED_M2 0.5
/* Doubtful floor draws a warning if it is this fraction of the map. */
#define MAX_DOUBTFUL_FRACTION 0.01

void false_floor_check_contact(struct slam_state *state, struct point robot)
{
    struct map_builder *builder = &state->builder;
    struct points track = contact_layer_track(&state->trajectory, &builder->active.drawn_poses);
    map_builder_check_contact(builder, robot, &track);
    free(track.at);
}

bool false_floor_remove_reflections(struct slam_state *state, int64_t stamp_ns,
                                    const struct publisher *out)
{
    struct map_builder *builder = &state->builder;
    struct points track = contact_layer_track(&state->trajectory, &builder->active.drawn_poses);
    bool rebuilt = map_builder_remove_reflections(builder, &state->slam.graph, &track);
    free(track.at);
    if (rebuilt)
        publish_warning(out, stamp_ns, "mirror",
                        "there seems to be a mirror near (%.1f, %.1f)%s; its reflection was taken "
                        "out of the map, and real floor behind it may be unexplored",
                        builder->active.mirrors.at[0].frame.x,
                        builder->active.mirrors.at[0].frame.y,
                        builder->active.mirrors.count > 1 ? ", and at least one more" : "");
    return rebuilt;
}

void false_floor_remove_unverified(struct slam_state *state, bool explored, int64_t stamp_ns,
                                   const struct publisher *out)
{
    struct unverified_floor floor =
        contact_layer_finish(&state->contacts, &state->builder, &state->trajectory);
    if (floor.removed_m2 >= MIN_REPORTED_M2)
        publish_event(out, stamp_ns, "info",
                      "%.1f m2 of floor behind glass, mirrors or dark surfaces may not be real, "
                      "and is saved as unknown",
                      floor.removed_m2);
    double known_m2 = map_known_m2(occupancy_map(state->builder.active.occupancy));
    if (explored && floor.doubtful_m2 > max_d(MAX_DOUBTFUL_FRACTION * known_m2, MIN_REPORTED_M2))
        publish_warning(
            out, stamp_ns, "floor_unconfirmed",
            "%.1f m2 of floor, with the largest part near (%.1f, %.1f), is saved as unknown: only "
            "beams with no return crossed it, and a dark surface gives none either",
            floor.doubtful_m2, floor.place.x, floor.place.y);
}
