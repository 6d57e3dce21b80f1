#include "mapper_d/grid/map_builder.h"

#include "mapper_d/grid/carry_over.h"
#include "mapper_d/grid/drawn_poses.h"

#include <assert.h>

/* The grid is rebuilt if its misalignment or drift (drawn_poses.h) exceeds these limits. */
#define MAX_MISALIGNMENT_M 0.06
#define MAX_DRIFT_M 0.12
/* At the end of a run, the grid is rebuilt unless its drift is below this. */
#define NEGLIGIBLE_M 0.015
/* A misalignment this large could close a doorway, so it bypasses the rate limit on rebuilds. */
#define URGENT_MISALIGNMENT_M 0.25
/* Keyframes drawn per scan: during a rebuild, and on average over time for a map of any size. */
enum { REBUILD_RATE = 24, AVERAGE_RATE = 2 };
/* A keyframe has the weight of at most this many scans. More would make the walls rough. */
enum { MAX_WEIGHT = 2 };

void map_builder_init(struct map_builder *builder, const struct settings *settings)
{
    *builder = (struct map_builder){settings, {occupancy_new(settings)}};
}

static void grid_buffer_free(struct grid_buffer *grid_buffer)
{
    if (grid_buffer->occupancy)
        occupancy_free(grid_buffer->occupancy);
    free(grid_buffer->drawn_poses.at);
    free(grid_buffer->mirrors.at);
    *grid_buffer = (struct grid_buffer){0};
}

void map_builder_free(struct map_builder *builder)
{
    grid_buffer_free(&builder->active);
    grid_buffer_free(&builder->next);
    map_free(&builder->restored);
    keyframes_free(&builder->keyframes);
    free(builder->unpacked.beams.at);
    free(builder->transformed.beams.at);
}

void map_builder_restore(struct map_builder *builder, const struct message *message)
{
    if (message->map.resolution_m == builder->settings->mapper.resolution_m &&
        map_apply(&builder->restored, message, NULL) && !message->map.more)
        occupancy_add_map(builder->active.occupancy, &builder->restored);
}

bool map_builder_insert_scan(struct map_builder *builder, const struct deskewed_scan *scan,
                             struct pose robot)
{
    deskewed_scan_transform(&builder->transformed, scan, robot);
    mirrors_cut_beams(&builder->active.mirrors, occupancy_map(builder->active.occupancy),
                      &builder->transformed);
    deskewed_scan_smooth(&builder->transformed);
    return occupancy_add_scan(builder->active.occupancy, &builder->transformed, 1);
}

void map_builder_on_graph_update(struct map_builder *builder, const struct pose_graph *graph,
                                 struct slam_update update)
{
    if (!update.submap_finished)
        return;
    if (update.node_dropped)
        keyframes_reanchor(&builder->keyframes, graph->nodes.count - 1, update.replacement);
    drawn_poses_extend(&builder->active.drawn_poses, graph);
    if (builder->next.occupancy)
        drawn_poses_extend(&builder->next.drawn_poses, graph);
    builder->graph_changed = true;
}

void map_builder_on_roll_back(struct map_builder *builder, const struct pose_graph *graph)
{
    builder->must_rebuild |= builder->next.occupancy != NULL;
    grid_buffer_free(&builder->next);
    if (graph->nodes.count > 1)
        drawn_poses_extend(&builder->active.drawn_poses, graph);
    else
        builder->active.drawn_poses.count = 1;
}

/* Gives the next grid the mirrors of the active one. Each moves with the nearest keyframe that
 * stands in front of it. */
static void move_mirrors(struct map_builder *builder)
{
    for (size_t i = 0; i < builder->active.mirrors.count; i++) {
        struct mirror mirror = builder->active.mirrors.at[i];
        struct pose before = mirror.frame;
        double nearest_m = INFINITY;
        for (size_t j = 0; j < builder->keyframes.list.count; j++) {
            const struct keyframe *keyframe = &builder->keyframes.list.at[j];
            struct point seen_from = point_in_frame(before, position(keyframe->drawn));
            if (seen_from.x >= 0 || hypot(seen_from.x, seen_from.y) >= nearest_m)
                continue;
            nearest_m = hypot(seen_from.x, seen_from.y);
            mirror.frame =
                pose_compose(drawn_poses_resolve(&builder->next.drawn_poses, keyframe->anchor),
                             pose_relative(keyframe->drawn, before));
        }
        LIST_ADD(&builder->next.mirrors, mirror);
    }
}

static void start_rebuild(struct map_builder *builder, const struct pose_graph *graph)
{
    grid_buffer_free(&builder->next);
    builder->next.occupancy = occupancy_new(builder->settings);
    occupancy_reserve(builder->next.occupancy,
                      map_known_box(occupancy_map(builder->active.occupancy)));
    occupancy_add_map(builder->next.occupancy, &builder->restored);
    drawn_poses_copy(&builder->next.drawn_poses, graph);
    move_mirrors(builder);
    builder->must_rebuild = false;
    builder->keyframes.rebuild_cursor = 0;
    builder->rebuild_cooldown = (double)builder->keyframes.list.count;
}

static void swap_buffers(struct map_builder *builder)
{
    grid_buffer_free(&builder->active);
    builder->active = builder->next;
    builder->next = (struct grid_buffer){0};
    for (size_t i = 0; i < builder->keyframes.list.count; i++) {
        struct keyframe *keyframe = &builder->keyframes.list.at[i];
        keyframe->drawn = drawn_poses_resolve(&builder->active.drawn_poses, keyframe->anchor);
    }
}

static void draw_keyframe(struct map_builder *builder, struct grid_buffer *into,
                          const struct keyframe *keyframe)
{
    keyframe_unpack(keyframe, &builder->unpacked);
    deskewed_scan_transform(&builder->transformed, &builder->unpacked,
                            drawn_poses_resolve(&into->drawn_poses, keyframe->anchor));
    mirrors_cut_beams(&into->mirrors, occupancy_map(builder->active.occupancy),
                      &builder->transformed);
    deskewed_scan_smooth(&builder->transformed);
    occupancy_add_scan(into->occupancy, &builder->transformed,
                       keyframe->scans < MAX_WEIGHT ? keyframe->scans : MAX_WEIGHT);
}

void map_builder_load(struct map_builder *builder, const struct map *saved)
{
    occupancy_add_map(builder->active.occupancy, saved);
    if (builder->keyframes.list.count == 0)
        return;
    struct grid_buffer drawn = builder->active;
    drawn.occupancy = occupancy_new(builder->settings);
    occupancy_reserve(drawn.occupancy, map_known_box(saved));
    occupancy_add_map(drawn.occupancy, &builder->restored);
    for (size_t i = 0; i < builder->keyframes.list.count; i++)
        draw_keyframe(builder, &drawn, &builder->keyframes.list.at[i]);
    carry_over_recover_findings(builder->active.occupancy, occupancy_map(drawn.occupancy),
                                &builder->keyframes);
    occupancy_free(drawn.occupancy);
}

void map_builder_append(struct map_builder *builder, struct map_builder *other,
                        const struct pose_graph *graph, size_t offset)
{
    struct grid_buffer *active = &builder->active;
    struct keyframes *added = &other->keyframes;
    assert(!builder->next.occupancy && active->drawn_poses.count == offset);
    for (size_t i = offset; i < graph->nodes.count; i++)
        LIST_ADD(&active->drawn_poses, graph->nodes.at[i].pose);
    for (size_t i = 0; i < added->list.count; i++) {
        added->list.at[i].anchor.node += offset;
        draw_keyframe(builder, active, &added->list.at[i]);
    }
    carry_over_findings(active->occupancy, other->active.occupancy, added, &active->drawn_poses,
                        &other->active.mirrors);
    for (size_t i = 0; i < added->list.count; i++) {
        added->list.at[i].drawn =
            drawn_poses_resolve(&active->drawn_poses, added->list.at[i].anchor);
        LIST_ADD(&builder->keyframes.list, added->list.at[i]);
    }
    added->list.count = 0;
    builder->keyframes.offered_scans = added->offered_scans;
    builder->keyframes.skipped_scans = added->skipped_scans;
    builder->graph_changed = true;
}

/* Draws up to `max_keyframes` into the next grid. Returns true if that completed the rebuild. */
static bool continue_rebuild(struct map_builder *builder, size_t max_keyframes)
{
    assert(builder->next.occupancy);
    struct keyframes *keyframes = &builder->keyframes;
    for (; max_keyframes && keyframes->rebuild_cursor < keyframes->list.count; max_keyframes--)
        draw_keyframe(builder, &builder->next, &keyframes->list.at[keyframes->rebuild_cursor++]);
    if (keyframes->rebuild_cursor < keyframes->list.count)
        return false;
    carry_over_findings(builder->next.occupancy, builder->active.occupancy, keyframes,
                        &builder->next.drawn_poses, &builder->active.mirrors);
    swap_buffers(builder);
    return true;
}

static bool needs_rebuild(const struct map_builder *builder, const struct pose_graph *graph)
{
    const struct poses *drawn_poses = &builder->active.drawn_poses;
    double misalignment_m = drawn_poses_misalignment_m(drawn_poses, graph);
    if (misalignment_m > URGENT_MISALIGNMENT_M)
        return true;
    if (builder->rebuild_cooldown > 0)
        return false;
    return misalignment_m > MAX_MISALIGNMENT_M ||
           drawn_poses_drift_m(drawn_poses, graph) > MAX_DRIFT_M;
}

bool map_builder_rebuild_step(struct map_builder *builder, const struct slam *slam)
{
    builder->rebuild_cooldown -= AVERAGE_RATE;
    if ((builder->graph_changed || builder->must_rebuild) && slam->pending_iterations == 0 &&
        !builder->next.occupancy) {
        builder->graph_changed = false;
        if (builder->must_rebuild || needs_rebuild(builder, &slam->graph))
            start_rebuild(builder, &slam->graph);
    }
    return builder->next.occupancy && continue_rebuild(builder, REBUILD_RATE);
}

bool map_builder_finish(struct map_builder *builder, const struct pose_graph *graph)
{
    if (!builder->must_rebuild && !builder->next.occupancy &&
        drawn_poses_drift_m(&builder->active.drawn_poses, graph) < NEGLIGIBLE_M)
        return false;
    start_rebuild(builder, graph);
    return continue_rebuild(builder, SIZE_MAX);
}

void map_builder_check_contact(struct map_builder *builder, struct point contact,
                               const struct points *track)
{
    if (!mirrors_find(&builder->active.mirrors, &builder->keyframes,
                      occupancy_map(builder->active.occupancy), track, &contact))
        return;
    grid_buffer_free(&builder->next);
    builder->must_rebuild = true;
}

bool map_builder_remove_reflections(struct map_builder *builder, const struct pose_graph *graph,
                                    const struct points *track)
{
    mirrors_find(&builder->active.mirrors, &builder->keyframes,
                 occupancy_map(builder->active.occupancy), track, NULL);
    if (builder->active.mirrors.count == 0)
        return false;
    start_rebuild(builder, graph);
    return continue_rebuild(builder, SIZE_MAX);
}
