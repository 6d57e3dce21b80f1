/* A map layer for obstacles that the robot has touched and the lidar does not see. Scans would
 * erase them from the occupancy grid, so they are kept apart, and drawn over the tiles when those
 * are published. Each contact is anchored to a graph node, so it moves with loop closures. */
#pragma once
#include "mapper_d/backend/trajectory.h"
#include "mapper_d/grid/contact_shapes.h"
#include "mapper_d/grid/map_builder.h"
#include "mapper_d/grid/unverified_floor.h"

/* An anchor with this node holds a pose in the map frame. */
#define CONTACT_IN_MAP_FRAME SIZE_MAX
/* The search for lines takes time that grows quickly with their number. */
enum { MAX_CONTACTS = 128 };

/* A zeroed struct is empty. Release it with contact_layer_free. */
struct contact_layer {
    struct LIST_OF(struct anchored_pose) anchors; /* the robot's pose at each contact */
    struct contact_shapes contacts;               /* the same in the active map, with shapes */
    struct cells cells;                           /* those that are drawn */
    size_t line_cells; /* this many of them, at the front, are not the bases of posts */
};

/* Frees what the layer owns, but not the struct itself. */
void contact_layer_free(struct contact_layer *layer);
/* Adds a contact, which shows in the next full map. Returns false if the layer is full. */
bool contact_layer_add(struct contact_layer *layer, struct anchored_pose robot);
/* After a restart, takes back the contacts from a message that the earlier process published. */
void contact_layer_restore(struct contact_layer *layer, const struct contacts_message *message);
/* Anchors the contacts of the dropped `node` to its replacement. */
void contact_layer_reanchor(struct contact_layer *layer, size_t node,
                            struct anchored_pose replacement);
/* Where the robot has been, in the grid that was drawn with these poses. The caller frees it. */
struct points contact_layer_track(const struct trajectory *trajectory,
                                  const struct poses *drawn_poses);
/* At the end of a run, removes the floor that may be false (unverified_floor.h) from the active
 * grid. */
struct unverified_floor contact_layer_finish(struct contact_layer *layer,
                                             struct map_builder *builder,
                                             const struct trajectory *trajectory);
/* Publishes the active grid as occupancy_publish does, with the contacts drawn over it. With a full
 * map it infers their shapes again, and also publishes `contacts`. */
void contact_layer_publish(struct contact_layer *layer, const struct map_builder *builder,
                           const struct trajectory *trajectory, bool full_map, int64_t stamp_ns,
                           const struct publisher *out);
