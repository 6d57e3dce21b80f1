#include "mapper_d/storage/saved_map.h"

#include "common/map/state_bytes.h"
#include "mapper_d/grid/drawn_poses.h"

/* Limits that no real state comes near. They keep later arithmetic finite. */
#define MAX_LOCAL_M 1e4
#define MAX_RANGE_M 1000.0
#define MAX_MATRIX_ENTRY 1e30
#define MAX_ANGLE_RAD 100.0

/* What has been read so far. The records come in the order of their kinds, so the nodes are known
 * before anything refers to them. */
struct decoder {
    struct saved_map *saved;
    struct state_reader in;
    size_t submaps;
};

static struct mat3 get_matrix(struct state_reader *in)
{
    struct mat3 matrix;
    for (int i = 0; i < 9; i++)
        matrix.at[i / 3][i % 3] = state_get_double(in, MAX_MATRIX_ENTRY);
    return matrix;
}

static struct point get_point(struct state_reader *in, double limit_m)
{
    double x = state_get_double(in, limit_m);
    return (struct point){x, state_get_double(in, limit_m)};
}

/* With `min_node` -1, the pose may be in the map frame. */
static struct anchored_pose get_anchor(struct decoder *decoder, int32_t min_node)
{
    int32_t nodes = (int32_t)decoder->saved->graph.nodes.count;
    int32_t node = state_get_int(&decoder->in, min_node, nodes - 1);
    return (struct anchored_pose){node < 0 ? CONTACT_IN_MAP_FRAME : (size_t)node,
                                  state_get_pose(&decoder->in)};
}

static void read_graph(struct decoder *decoder)
{
    struct pose_graph *graph = &decoder->saved->graph;
    struct state_reader *in = &decoder->in;
    graph->lidar_yaw_rad = state_get_double(in, MAX_ANGLE_RAD);
    graph->calibration.value.distance_scale = state_get_double(in, 100);
    graph->calibration.value.turn_scale = state_get_double(in, 100);
    graph->calibration.value.gyro_bias_rad_s = state_get_double(in, 100);
    graph->calibration.covariance = get_matrix(in);
}

static void read_node_pose(struct decoder *decoder)
{
    struct pose drawn = state_get_pose(&decoder->in), offset;
    offset.x = state_get_float(&decoder->in, MAX_LOCAL_M);
    offset.y = state_get_float(&decoder->in, MAX_LOCAL_M);
    offset.yaw = state_get_float(&decoder->in, MAX_ANGLE_RAD);
    LIST_ADD(&decoder->saved->drawn_poses, drawn);
    pose_graph_add_node(&decoder->saved->graph, pose_plus(drawn, offset));
}

static struct surfel get_surfel(struct state_reader *in)
{
    float values[7];
    for (size_t i = 0; i < COUNT_OF(values); i++)
        values[i] = state_get_float(in, MAX_LOCAL_M);
    return (struct surfel){values[0], values[1], values[2], values[3],
                           values[4], values[5], values[6]};
}

static void read_submap(struct decoder *decoder)
{
    struct state_reader *in = &decoder->in;
    in->bad |= decoder->submaps == decoder->saved->graph.nodes.count;
    if (in->bad)
        return;
    struct graph_node *node = &decoder->saved->graph.nodes.at[decoder->submaps++];
    node->first_edge = (size_t)state_get_int(in, 0, INT32_MAX);
    int32_t count = state_get_int(in, 0, (int32_t)(in->left / sizeof(struct surfel)));
    node->centroid = get_point(in, MAX_LOCAL_M);
    for (int32_t i = 0; i < count; i++)
        LIST_ADD(&node->surfels, get_surfel(in));
}

static void read_edge(struct decoder *decoder)
{
    struct pose_graph *graph = &decoder->saved->graph;
    struct state_reader *in = &decoder->in;
    struct graph_edge edge;
    edge.from = (size_t)state_get_int(in, 0, (int32_t)graph->nodes.count - 2);
    edge.to = (size_t)state_get_int(in, (int32_t)edge.from + 1, (int32_t)graph->nodes.count - 1);
    edge.measured = state_get_pose(in);
    edge.information = get_matrix(in);
    edge.sensitivity = get_matrix(in);
    edge.robust = state_get_int(in, 0, 1);
    edge.is_odometry = state_get_int(in, 0, 1);
    edge.slip_m = state_get_double(in, MAX_LOCAL_M);
    edge.slip_axis_rad = state_get_double(in, MAX_ANGLE_RAD);
    LIST_ADD(&graph->edges, edge);
}

static void read_keyframe(struct decoder *decoder)
{
    struct state_reader *in = &decoder->in;
    struct keyframe keyframe = {get_anchor(decoder, 0)};
    keyframe.scans = state_get_int(in, 1, INT32_MAX);
    keyframe.lidar = get_point(in, MAX_RANGE_M);
    keyframe.origin_step_m = state_get_float(in, MAX_RANGE_M);
    keyframe.range_min_m = state_get_float(in, MAX_RANGE_M);
    keyframe.range_max_m = state_get_float(in, MAX_RANGE_M);
    keyframe.far_noise = state_get_float(in, 100);
    keyframe.count = (size_t)state_get_int(in, 1, MESSAGE_MAX_ITEMS);
    if (in->bad)
        return;
    keyframe.drawn = drawn_poses_resolve(&decoder->saved->drawn_poses, keyframe.anchor);
    keyframe.beams = xcalloc(keyframe.count, PACKED_BEAM_BYTES);
    state_get_bytes(in, keyframe.beams, keyframe.count * PACKED_BEAM_BYTES);
    LIST_ADD(&decoder->saved->keyframes.list, keyframe);
}

static void read_contact(struct decoder *decoder)
{
    contact_layer_add(&decoder->saved->contacts, get_anchor(decoder, -1));
}

static void read_fixed_contact(struct decoder *decoder)
{
    contact_layer_add(&decoder->saved->contacts,
                      (struct anchored_pose){CONTACT_IN_MAP_FRAME, state_get_pose(&decoder->in)});
}

static void read_mirror(struct decoder *decoder)
{
    struct mirror mirror = {state_get_pose(&decoder->in)};
    mirror.half_width_m = state_get_double(&decoder->in, MAX_LOCAL_M);
    LIST_ADD(&decoder->saved->mirrors, mirror);
}

/* Calls `read_item` until the records of this kind are used up, or one is bad. */
static void read_all(struct decoder *decoder, const struct state_store *store, int kind,
                     void (*read_item)(struct decoder *))
{
    struct state_records records = state_store_kinds(store, kind, kind);
    for (size_t i = 0; i < records.count && !decoder->in.bad; i++)
        for (decoder->in = (struct state_reader){records.at[i].data, records.at[i].size};
             state_has_more(&decoder->in);)
            read_item(decoder);
}

static bool decode_graph(struct saved_map *saved, const struct state_store *store)
{
    struct decoder decoder = {saved};
    read_all(&decoder, store, STATE_GRAPH, read_graph);
    read_all(&decoder, store, STATE_NODE_POSES, read_node_pose);
    read_all(&decoder, store, STATE_SUBMAP, read_submap);
    read_all(&decoder, store, STATE_EDGES, read_edge);
    read_all(&decoder, store, STATE_KEYFRAME, read_keyframe);
    read_all(&decoder, store, STATE_CONTACTS, read_contact);
    read_all(&decoder, store, STATE_MIRRORS, read_mirror);
    const struct pose_graph *graph = &saved->graph;
    bool ok = !decoder.in.bad && decoder.submaps == graph->nodes.count;
    for (size_t i = 0; i < graph->nodes.count; i++)
        ok &= graph->nodes.at[i].first_edge <= graph->edges.count;
    size_t count = saved->keyframes.list.count;
    for (size_t i = 0; i < count; i++)
        saved->keyframes.list.at[i].scan_number = (int64_t)i - (int64_t)count;
    return ok && state_get_grid(store, STATE_BASE_GRID, &saved->base);
}

bool saved_map_receive(struct saved_map *saved, const struct message *message,
                       const struct publisher *out)
{
    if (!state_store_apply(&saved->received, message, NULL))
        return false;
    struct state_store store = saved->received;
    saved->received = (struct state_store){0};
    saved_map_free(saved);
    if (!decode_graph(saved, &store)) {
        saved_map_free(saved);
        publish_warning(out, message->stamp_ns, "saved_graph_unused",
                        "the saved pose graph is malformed, so only the grid is used");
    }
    if (!state_get_grid(&store, STATE_GRID, &saved->grid))
        map_free(&saved->grid);
    if (saved->graph.nodes.count == 0 && saved->grid.known_cells) {
        map_free(&saved->base);
        saved->base = map_copy(&saved->grid);
        read_all(&(struct decoder){saved}, &store, STATE_FIXED_CONTACTS, read_fixed_contact);
    }
    state_store_free(&store);
    return true;
}

void saved_map_free(struct saved_map *saved)
{
    map_free(&saved->grid);
    map_free(&saved->base);
    pose_graph_free(&saved->graph);
    free(saved->drawn_poses.at);
    keyframes_free(&saved->keyframes);
    free(saved->mirrors.at);
    contact_layer_free(&saved->contacts);
    state_store_free(&saved->received);
    *saved = (struct saved_map){0};
}
