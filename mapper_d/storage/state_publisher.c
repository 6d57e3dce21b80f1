#include "mapper_d/storage/state_publisher.h"

#include "common/map/state_bytes.h"

#define PERIOD_S 5.0
/* Small records keep an update small, because only the last ones change as the graph grows. */
enum { NODES_PER_RECORD = 16, EDGES_PER_RECORD = 8 };
/* Added to a scan number, which is negative for a loaded keyframe, to get the record's index. */
#define FIRST_SCAN_INDEX (INT64_C(1) << 32)

/* One update. Its records are offered in the order of their keys. */
struct update {
    const struct sent_records *before;
    size_t next; /* the first record of `before` that has not been compared */
    struct sent_records after;
    struct state_records changed;
    struct state_bytes bytes; /* of the record that is being written */
};

/* FNV-1a. */
static uint64_t hash_of(const struct state_bytes *bytes)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < bytes->count; i++)
        hash = (hash ^ bytes->at[i]) * UINT64_C(0x100000001b3);
    return hash;
}

static void delete_below(struct update *update, int64_t key)
{
    const struct sent_records *before = update->before;
    for (; update->next < before->count && before->at[update->next].key < key; update->next++)
        LIST_ADD(&update->changed, (struct state_record){before->at[update->next].key});
}

/* Ends a record that consists of `update->bytes` and then `body`. Only the first part is compared,
 * so it must change whenever the body does. That saves reading every scan and submap each time. */
static void offer(struct update *update, int64_t key, const void *body, size_t body_size)
{
    const struct sent_records *before = update->before;
    struct sent_record record = {key, hash_of(&update->bytes)};
    delete_below(update, key);
    bool existed = update->next < before->count && before->at[update->next].key == key;
    if (!existed || before->at[update->next].hash != record.hash) {
        state_put_bytes(&update->bytes, body, body_size);
        LIST_ADD(&update->changed,
                 (struct state_record){key, xmemdup(update->bytes.at, update->bytes.count, 1),
                                       update->bytes.count});
    }
    update->next += existed;
    LIST_ADD(&update->after, record);
    update->bytes.count = 0;
}

/* Ends the record after every `per_record` items, and after the last. */
static void offer_if_full(struct update *update, enum state_kind kind, size_t item, size_t count,
                          size_t per_record)
{
    if ((item + 1) % per_record == 0 || item + 1 == count)
        offer(update, state_key(kind, (int64_t)(item / per_record)), NULL, 0);
}

static void put_matrix(struct state_bytes *bytes, const struct mat3 *matrix)
{
    state_put_bytes(bytes, matrix->at, sizeof matrix->at);
}

static void put_anchor(struct state_bytes *bytes, struct anchored_pose anchor)
{
    state_put_int(bytes, anchor.node == CONTACT_IN_MAP_FRAME ? -1 : (int32_t)anchor.node);
    state_put_pose(bytes, anchor.local);
}

static void offer_graph(struct update *update, const struct pose_graph *graph)
{
    struct state_bytes *bytes = &update->bytes;
    state_put_double(bytes, graph->lidar_yaw_rad);
    state_put_double(bytes, graph->calibration.value.distance_scale);
    state_put_double(bytes, graph->calibration.value.turn_scale);
    state_put_double(bytes, graph->calibration.value.gyro_bias_rad_s);
    put_matrix(bytes, &graph->calibration.covariance);
    offer(update, state_key(STATE_GRAPH, 0), NULL, 0);
}

/* The optimizer moves every node a little all the time. A node's pose is therefore stored as its
 * offset from the drawn pose, in steps that are too small to matter and large enough to repeat. */
static void offer_nodes(struct update *update, const struct pose_graph *graph,
                        const struct poses *drawn_poses)
{
    _Static_assert(sizeof(struct surfel) == 7 * sizeof(float), "the layout of the format");
    struct state_bytes *bytes = &update->bytes;
    for (size_t i = 0; i < graph->nodes.count; i++) {
        struct pose offset = pose_minus(graph->nodes.at[i].pose, drawn_poses->at[i]);
        state_put_pose(bytes, drawn_poses->at[i]);
        state_put_float(bytes, (float)(round(offset.x * 100) / 100 + 0.0));
        state_put_float(bytes, (float)(round(offset.y * 100) / 100 + 0.0));
        state_put_float(bytes, (float)(round(offset.yaw * 1000) / 1000 + 0.0));
        offer_if_full(update, STATE_NODE_POSES, i, graph->nodes.count, NODES_PER_RECORD);
    }
    for (size_t i = 0; i < graph->nodes.count; i++) {
        const struct graph_node *node = &graph->nodes.at[i];
        state_put_int(bytes, (int32_t)node->first_edge);
        state_put_int(bytes, (int32_t)node->surfels.count);
        state_put_double(bytes, node->centroid.x);
        state_put_double(bytes, node->centroid.y);
        offer(update, state_key(STATE_SUBMAP, (int64_t)i), node->surfels.at,
              node->surfels.count * sizeof *node->surfels.at);
    }
}

static void offer_edges(struct update *update, const struct pose_graph *graph)
{
    struct state_bytes *bytes = &update->bytes;
    for (size_t i = 0; i < graph->edges.count; i++) {
        const struct graph_edge *edge = &graph->edges.at[i];
        state_put_int(bytes, (int32_t)edge->from);
        state_put_int(bytes, (int32_t)edge->to);
        state_put_pose(bytes, edge->measured);
        put_matrix(bytes, &edge->information);
        put_matrix(bytes, &edge->sensitivity);
        state_put_int(bytes, edge->robust);
        state_put_int(bytes, edge->is_odometry);
        state_put_double(bytes, edge->slip_m);
        state_put_double(bytes, edge->slip_axis_rad);
        offer_if_full(update, STATE_EDGES, i, graph->edges.count, EDGES_PER_RECORD);
    }
}

/* The scan number keeps a keyframe's key the same when earlier keyframes are pruned. */
static void offer_keyframes(struct update *update, const struct keyframes *keyframes)
{
    struct state_bytes *bytes = &update->bytes;
    int64_t index = -1;
    for (size_t i = 0; i < keyframes->list.count; i++) {
        const struct keyframe *keyframe = &keyframes->list.at[i];
        int64_t wanted = FIRST_SCAN_INDEX + keyframe->scan_number;
        index = wanted > index ? wanted : index + 1;
        put_anchor(bytes, keyframe->anchor);
        state_put_int(bytes, keyframe->scans);
        state_put_double(bytes, keyframe->lidar.x);
        state_put_double(bytes, keyframe->lidar.y);
        state_put_float(bytes, keyframe->origin_step_m);
        state_put_float(bytes, keyframe->range_min_m);
        state_put_float(bytes, keyframe->range_max_m);
        state_put_float(bytes, keyframe->far_noise);
        state_put_int(bytes, (int32_t)keyframe->count);
        offer(update, state_key(STATE_KEYFRAME, index), keyframe->beams,
              keyframe->count * PACKED_BEAM_BYTES);
    }
}

static void offer_marks(struct update *update, const struct slam_state *state)
{
    const struct mirrors *mirrors = &state->builder.active.mirrors;
    for (size_t i = 0; i < state->contacts.anchors.count; i++) {
        put_anchor(&update->bytes, state->contacts.anchors.at[i]);
        offer(update, state_key(STATE_CONTACTS, (int64_t)i), NULL, 0);
    }
    for (size_t i = 0; i < mirrors->count; i++) {
        state_put_pose(&update->bytes, mirrors->at[i].frame);
        state_put_double(&update->bytes, mirrors->at[i].half_width_m);
        offer(update, state_key(STATE_MIRRORS, (int64_t)i), NULL, 0);
    }
}

/* The base grid is large and seldom changes, so it is encoded only when its size has. */
static void offer_base(struct update *update, const struct map *base, size_t sent_cells)
{
    const struct sent_records *before = update->before;
    delete_below(update, state_key(STATE_BASE_GRID, 0));
    if (base->known_cells == sent_cells) {
        while (update->next < before->count)
            LIST_ADD(&update->after, before->at[update->next++]);
        return;
    }
    struct state_store store = {0};
    state_put_grid(&store, STATE_BASE_GRID, base);
    for (size_t i = 0; i < store.records.count; i++) {
        state_put_bytes(&update->bytes, store.records.at[i].data, store.records.at[i].size);
        offer(update, store.records.at[i].key, NULL, 0);
    }
    state_store_free(&store);
}

void state_publisher_reset(struct state_publisher *publisher)
{
    free(publisher->sent.at);
    *publisher = (struct state_publisher){0};
}

void state_publisher_send(struct state_publisher *publisher, const struct slam_state *state,
                          int64_t stamp_ns, const struct publisher *out)
{
    const struct pose_graph *graph = &state->slam.graph;
    if (graph->nodes.count == 0)
        return;
    struct update update = {&publisher->sent};
    offer_graph(&update, graph);
    offer_nodes(&update, graph, &state->builder.active.drawn_poses);
    offer_edges(&update, graph);
    offer_keyframes(&update, &state->builder.keyframes);
    offer_marks(&update, state);
    offer_base(&update, &state->builder.restored, publisher->base_cells);
    delete_below(&update, INT64_MAX);
    state_records_send(update.changed, publisher->sent.count == 0, stamp_ns, out);
    for (size_t i = 0; i < update.changed.count; i++)
        free(update.changed.at[i].data);
    free(update.changed.at);
    free(update.bytes.at);
    free(publisher->sent.at);
    publisher->sent = update.after;
    publisher->base_cells = state->builder.restored.known_cells;
    publisher->stamp_ns = stamp_ns;
}

void state_publisher_send_if_due(struct state_publisher *publisher, const struct slam_state *state,
                                 int64_t epoch, int64_t stamp_ns, const struct publisher *out)
{
    if (publisher->sent.count == 0 || epoch != publisher->epoch ||
        fabs(seconds(stamp_ns - publisher->stamp_ns)) >= PERIOD_S)
        state_publisher_send(publisher, state, stamp_ns, out);
    publisher->epoch = epoch;
}
