#include "mapper_d/grid/contact_layer.h"

#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/grid/outline.h"

/* The track is thinned to points this far apart. */
#define TRACK_SPACING_M 0.05

struct overlay {
    const struct cells *cells;
    const struct publisher *out;
};

void contact_layer_free(struct contact_layer *layer)
{
    free(layer->anchors.at);
    free(layer->contacts.at);
    free(layer->cells.at);
}

bool contact_layer_add(struct contact_layer *layer, struct anchored_pose robot)
{
    if (layer->anchors.count == MAX_CONTACTS)
        return false;
    LIST_ADD(&layer->anchors, robot);
    return true;
}

void contact_layer_restore(struct contact_layer *layer, const struct contacts_message *message)
{
    for (size_t i = 0; i < message->x.count; i++) {
        struct pose robot = {message->x.at[i], message->y.at[i], message->yaw.at[i]};
        contact_layer_add(layer, (struct anchored_pose){CONTACT_IN_MAP_FRAME, robot});
    }
}

void contact_layer_reanchor(struct contact_layer *layer, size_t node,
                            struct anchored_pose replacement)
{
    for (size_t i = 0; i < layer->anchors.count; i++) {
        struct anchored_pose *anchor = &layer->anchors.at[i];
        if (anchor->node == node)
            *anchor = (struct anchored_pose){replacement.node,
                                             pose_compose(replacement.local, anchor->local)};
    }
}

struct points contact_layer_track(const struct trajectory *trajectory,
                                  const struct poses *drawn_poses)
{
    struct points track = {0};
    for (size_t i = 0; i < trajectory->poses.count; i++) {
        const struct trajectory_pose *stored = &trajectory->poses.at[i];
        struct anchored_pose anchor = {stored->node, {stored->x, stored->y, stored->yaw}};
        struct point p = position(drawn_poses_resolve(drawn_poses, anchor));
        if (!track.count || distance(track.at[track.count - 1], p) >= TRACK_SPACING_M)
            LIST_ADD(&track, p);
    }
    return track;
}

static void add_cells(struct cells *cells, const struct points *points, double resolution_m)
{
    for (size_t i = 0; i < points->count; i++) {
        struct cell c = cell_at(points->at[i], resolution_m);
        const struct cell *last = cells->count ? &cells->at[cells->count - 1] : NULL;
        if (!last || last->x != c.x || last->y != c.y)
            LIST_ADD(cells, c);
    }
}

static void redraw(struct contact_layer *layer, const struct map_builder *builder,
                   const struct trajectory *trajectory)
{
    const struct poses *drawn_poses = &builder->active.drawn_poses;
    layer->contacts.count = layer->cells.count = 0;
    for (size_t i = 0; i < layer->anchors.count; i++) {
        struct anchored_pose anchor = layer->anchors.at[i];
        bool is_fixed = anchor.node == CONTACT_IN_MAP_FRAME;
        LIST_ADD(&layer->contacts,
                 (struct contact_shape){is_fixed ? anchor.local
                                                 : drawn_poses_resolve(drawn_poses, anchor)});
    }
    struct points track = contact_layer_track(trajectory, drawn_poses), bases = {0}, outline = {0};
    struct contact_scene scene = {occupancy_map(builder->active.occupancy), &track,
                                  builder->settings->robot.radius_m, builder->active.mirrors};
    contact_shapes_infer(&layer->contacts, &scene, &bases, &outline);
    add_cells(&layer->cells, &outline, scene.map->resolution_m);
    layer->line_cells = layer->cells.count;
    add_cells(&layer->cells, &bases, scene.map->resolution_m);
    free(bases.at);
    free(outline.at);
    free(track.at);
}

struct unverified_floor contact_layer_finish(struct contact_layer *layer,
                                             struct map_builder *builder,
                                             const struct trajectory *trajectory)
{
    redraw(layer, builder, trajectory);
    struct points track = contact_layer_track(trajectory, &builder->active.drawn_poses);
    struct cells panes = {layer->cells.at, layer->line_cells};
    struct floor_evidence evidence = {&track, &layer->cells, &panes,
                                      builder->settings->robot.radius_m};
    struct grid_cells *grid = occupancy_cells(builder->active.occupancy);
    struct unverified_floor floor = unverified_floor_remove(grid, &evidence);
    outline_remove_strays(grid);
    outline_close_pinholes(grid, 2 * evidence.robot_radius_m);
    free(track.at);
    return floor;
}

/* Passes a `map` message on, with the contact cells set. */
static void send_with_overlay(void *receiver, const struct message *message)
{
    const struct overlay *overlay = receiver;
    const struct map_message *map = &message->map;
    uint8_t *log_odds = xmemdup(map->log_odds.at, map->log_odds.count, 1);
    for (size_t i = 0; i < map->tile_x.count; i++) {
        struct box tile = tile_box((struct cell){(int)map->tile_x.at[i], (int)map->tile_y.at[i]});
        for (size_t j = 0; j < overlay->cells->count; j++)
            if (box_contains(tile, overlay->cells->at[j]))
                log_odds[i * TILE_CELLS + box_index(tile, overlay->cells->at[j])] =
                    CONTACT_LOG_ODDS;
    }
    struct message drawn = *message;
    drawn.map.log_odds.at = log_odds;
    publish(overlay->out, &drawn);
    free(log_odds);
}

static void publish_contacts(const struct contact_shapes *contacts, int64_t stamp_ns,
                             const struct publisher *out)
{
    double x[MAX_CONTACTS], y[MAX_CONTACTS], yaw[MAX_CONTACTS], normal_rad[MAX_CONTACTS],
        base_radius_m[MAX_CONTACTS], wall_length_m[MAX_CONTACTS];
    size_t count = contacts->count;
    for (size_t i = 0; i < count; i++) {
        const struct contact_shape *contact = &contacts->at[i];
        x[i] = contact->robot.x;
        y[i] = contact->robot.y;
        yaw[i] = contact->robot.yaw;
        normal_rad[i] = contact->normal_rad;
        base_radius_m[i] = contact->base_radius_m;
        wall_length_m[i] = contact->wall_length_m;
    }
    struct contacts_message message = {{x, count},
                                       {y, count},
                                       {yaw, count},
                                       {normal_rad, count},
                                       {base_radius_m, count},
                                       {wall_length_m, count}};
    publish(out, &(struct message){TOPIC_CONTACTS, stamp_ns, .contacts = message});
}

void contact_layer_publish(struct contact_layer *layer, const struct map_builder *builder,
                           const struct trajectory *trajectory, bool full_map, int64_t stamp_ns,
                           const struct publisher *out)
{
    struct overlay overlay = {&layer->cells, out};
    struct publisher with_overlay = {send_with_overlay, &overlay, out->stage};
    bool has_contacts = layer->anchors.count > 0;
    if (full_map && has_contacts)
        redraw(layer, builder, trajectory);
    occupancy_publish(builder->active.occupancy, full_map, stamp_ns,
                      has_contacts ? &with_overlay : out);
    if (full_map && has_contacts)
        publish_contacts(&layer->contacts, stamp_ns, out);
}
