/* Keeps the occupancy grid consistent with the pose graph, by double buffering. When the two
 * disagree, a new grid is rebuilt from the keyframes, a few with each scan. The old grid stays in
 * use until the new one is complete. */
#pragma once
#include "mapper_d/grid/keyframes.h"
#include "mapper_d/grid/mirrors.h"
#include "mapper_d/grid/occupancy_grid.h"

/* An occupancy grid, and the node poses that it was drawn with (drawn_poses.h). */
struct grid_buffer {
    struct occupancy *occupancy;
    struct poses drawn_poses;
    struct mirrors mirrors; /* beams end at these, in this grid's map frame */
};

struct map_builder {
    const struct settings *settings;
    struct grid_buffer active; /* the grid that is published */
    struct grid_buffer next;   /* the grid being rebuilt; its occupancy is NULL between rebuilds */
    struct map restored; /* the map from before a restart; every grid starts as a copy of it */
    struct keyframes keyframes;
    struct deskewed_scan unpacked, transformed; /* working memory */
    /* The rate limit. A rebuild sets it to the number of keyframes, each scan lowers it, and the
     * next rebuild waits until it reaches zero. */
    double rebuild_cooldown;
    bool graph_changed; /* since the last check for a rebuild */
    bool must_rebuild;  /* set this when the active grid holds withdrawn poses or a reflection */
};

/* Starts with an empty grid, and borrows the settings. Release with map_builder_free. */
void map_builder_init(struct map_builder *builder, const struct settings *settings);
/* Frees what the builder owns, but not the struct itself. */
void map_builder_free(struct map_builder *builder);
/* Loads a `map` message from before a restart. It is ignored if its resolution differs. */
void map_builder_restore(struct map_builder *builder, const struct message *message);
/* Fills the empty active grid with a saved one. The keyframes, the drawn poses, the mirrors and
 * `restored` that go with it must be in place. */
void map_builder_load(struct map_builder *builder, const struct map *saved);

/* Inserts a scan into the active grid. The scan is in the robot frame, and `robot` is in the map
 * frame. Returns false if the grid would exceed its size limit. */
bool map_builder_insert_scan(struct map_builder *builder, const struct deskewed_scan *scan,
                             struct pose robot);
/* Call this after each change to the graph, before any other function of this module. */
void map_builder_on_graph_update(struct map_builder *builder, const struct pose_graph *graph,
                                 struct slam_update update);
/* Call this after the graph was put back to an earlier state. A rebuild in progress starts again.
 */
void map_builder_on_roll_back(struct map_builder *builder, const struct pose_graph *graph);
/* Call this after the graph of `other` was appended to `graph`, from the node `offset` on. It takes
 * over the keyframes of `other`, and draws them and its findings into the active grid. */
void map_builder_append(struct map_builder *builder, struct map_builder *other,
                        const struct pose_graph *graph, size_t offset);
/* Call this once per scan. It starts a rebuild if one is needed, and draws a few keyframes. Returns
 * true if a rebuilt grid has become the active one. */
bool map_builder_rebuild_step(struct map_builder *builder, const struct slam *slam);
/* Rebuilds the whole grid at once, unless the change would be negligible. Returns true if it
 * did. */
bool map_builder_finish(struct map_builder *builder, const struct pose_graph *graph);
/* Looks for a mirror that the robot has touched at `contact`. If there is one, a rebuild with a
 * wall in its place follows. `track` is where the robot has been. */
void map_builder_check_contact(struct map_builder *builder, struct point contact,
                               const struct points *track);
/* After map_builder_finish, looks for mirrors. If there are any, it rebuilds the grid with walls in
 * their place, and returns true. `track` is where the robot has been. */
bool map_builder_remove_reflections(struct map_builder *builder, const struct pose_graph *graph,
                                    const struct points *track);
