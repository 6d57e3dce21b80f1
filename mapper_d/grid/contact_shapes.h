/* Infers the shapes of obstacles that the lidar does not see from where the robot touched them.
 * The robot knows where it stood at a contact, but not which part of its front touched. A contact
 * near a thin visible post is taken as the post's wide base, as on an office chair. Contacts on one
 * line are taken as a wall, such as glass. Everything is in the map frame. */
#pragma once
#include "mapper_d/grid/mirrors.h"

/* The caller sets `robot`. The other fields are as in the `contacts` message. */
struct contact_shape {
    struct pose robot;
    double normal_rad, base_radius_m, wall_length_m;
};
struct contact_shapes LIST_OF(struct contact_shape);

struct contact_scene {
    const struct map *map;      /* what the lidar shows */
    const struct points *track; /* where the robot has been; no obstacle is inferred across it */
    double robot_radius_m;
    struct mirrors mirrors; /* borrowed; a contact with one of them is no base */
};

/* Fills in each contact, and appends points at most half a cell apart: over the bases of posts to
 * `bases`, and along all other obstacles to `outline`. The caller owns both lists. */
void contact_shapes_infer(struct contact_shapes *contacts, const struct contact_scene *scene,
                          struct points *bases, struct points *outline);
