#include "tools/launcher/restart_state.h"

#include "common/geometry/zones.h"
#include "common/map/map_send.h"

static const char *const COMMANDS[RESTART_COMMAND_COUNT] = {"pause", "resume", "home", "stop"};
#define STATE_TOPICS                                                                               \
    (TOPIC_BIT(CONTACTS) | TOPIC_BIT(BLACKLIST) | TOPIC_BIT(POSE) | TOPIC_BIT(MISSION) |           \
     TOPIC_BIT(WHEELS) | TOPIC_BIT(ODOM) | TOPIC_BIT(GOALS))

/* The `restore` messages for one stage; `count` is the number sent so far. */
struct restore_batch {
    const struct join_message *join;
    const struct publisher *out;
    int64_t stamp_ns, count;
};

static void store(msgpack_sbuffer *buffer, const struct message *message)
{
    msgpack_sbuffer_clear(buffer);
    message_encode(message, buffer);
}

/* The stages reject zones that do not parse, so the previous zones must be kept. */
static bool zones_are_valid(const struct zones_message *message)
{
    struct zones zones;
    struct error error;
    return zones_parse(&zones, message->boundary, message->keep_out, &error);
}

void restart_state_on_message(struct restart_state *restart_state, const struct message *message)
{
    if (message->topic == TOPIC_POSE || message->topic == TOPIC_ODOM)
        restart_state->stamp_ns = message->stamp_ns;
    if ((STATE_TOPICS >> message->topic & 1) ||
        (message->topic == TOPIC_ZONES && zones_are_valid(&message->zones)))
        store(&restart_state->last[message->topic], message);
    for (int i = 0; message->topic == TOPIC_CONTROL && i < RESTART_COMMAND_COUNT; i++) {
        if (strcmp(message->control.command, COMMANDS[i]) == 0) {
            store(&restart_state->commands[i], message);
            restart_state->command_order[i] = ++restart_state->commands_seen;
        }
    }
}

static void send_restore(struct restore_batch *batch, const char *topic, struct byte_array payload)
{
    bool first = batch->count == 0;
    batch->count++;
    struct restore_message restore = {batch->join->stage, batch->join->token, first, topic,
                                      payload};
    publish(batch->out, &(struct message){TOPIC_RESTORE, batch->stamp_ns, .restore = restore});
}

static void restore_payload(struct restore_batch *batch, enum topic topic,
                            const msgpack_sbuffer *payload)
{
    if (payload->size)
        send_restore(batch, TOPICS[topic].name,
                     (struct byte_array){(const uint8_t *)payload->data, payload->size});
}

/* The messages of a topic must be sent in one piece, so that their numbers are consecutive. */
static void restore_message(void *batch, const struct message *message)
{
    msgpack_sbuffer payload = {0};
    struct message numbered = *message;
    numbered.seq = ((struct restore_batch *)batch)->count + 1;
    message_encode(&numbered, &payload);
    restore_payload(batch, message->topic, &payload);
    msgpack_sbuffer_destroy(&payload);
}

static bool tile_is_known(const struct map *map, struct cell tile)
{
    struct box box = tile_box(tile);
    FOR_EACH_CELL (c, box)
        if (map->log_odds[box_index(map->box, c)] || map->boundariness[box_index(map->box, c)])
            return true;
    return false;
}

static void restore_map(struct restore_batch *batch, const struct map *map)
{
    struct cells tiles = {0};
    struct box all = box_tiles(map->box);
    FOR_EACH_CELL (tile, all)
        if (tile_is_known(map, tile))
            LIST_ADD(&tiles, tile);
    map_send_tiles(map, &tiles, true, batch->stamp_ns, &(struct publisher){restore_message, batch});
    free(tiles.at);
}

/* A mapper that knew the robot's pose goes on from it. Any other gets the map to search. */
static void restore_mapper(struct restore_batch *batch, const struct restart_state *restart_state,
                           const struct run *run)
{
    const struct run_state *run_state = &run->run_state;
    const struct publisher out = {restore_message, batch};
    if (!restart_state->last[TOPIC_POSE].size) {
        loaded_map_send(&run->launch->map, &out);
        return;
    }
    bool must_search = run_state->kept_map.known_cells > 0;
    struct state_store store = {0};
    resume_point_store(&run_state->resume, must_search ? &run_state->kept_map : NULL, &store);
    state_records_send(store.records, true, batch->stamp_ns, &out);
    state_store_free(&store);
    if (!must_search)
        restore_map(batch, &run_state->map);
    restore_payload(batch, TOPIC_POSE, &restart_state->last[TOPIC_POSE]);
    if (!must_search)
        restore_payload(batch, TOPIC_CONTACTS, &restart_state->last[TOPIC_CONTACTS]);
}

/* Sends the zones, then the latest command of each kind in the original order. That gives the same
 * state as the full sequence of commands. */
static void restore_commands(struct restore_batch *batch, const struct restart_state *restart_state)
{
    restore_payload(batch, TOPIC_ZONES, &restart_state->last[TOPIC_ZONES]);
    for (int64_t after = 0;;) {
        int next = -1;
        for (int i = 0; i < RESTART_COMMAND_COUNT; i++)
            if (restart_state->command_order[i] > after &&
                (next < 0 || restart_state->command_order[i] < restart_state->command_order[next]))
                next = i;
        if (next < 0)
            return;
        restore_payload(batch, TOPIC_CONTROL, &restart_state->commands[next]);
        after = restart_state->command_order[next];
    }
}

int64_t restart_state_send(struct restart_state *restart_state, const struct run *run,
                           const struct join_message *join, const struct publisher *out)
{
    struct restore_batch batch = {join, out, restart_state->stamp_ns};
    int stage = pipeline_stage_from_name(join->stage);
    if (stage < 0 || stage >= DAEMON_COUNT)
        return 0;
    if (!restart_state->first_token[stage])
        restart_state->first_token[stage] = join->token;
    if (stage == MAPPER_D) {
        restore_mapper(&batch, restart_state, run);
    } else if (stage == PLANNER_D) {
        restore_payload(&batch, TOPIC_MISSION, &restart_state->last[TOPIC_MISSION]);
        restore_payload(&batch, TOPIC_BLACKLIST, &restart_state->last[TOPIC_BLACKLIST]);
        restore_payload(&batch, TOPIC_GOALS, &restart_state->last[TOPIC_GOALS]);
    } else if (stage == BASE_D && restart_state->last[TOPIC_ODOM].size) {
        restore_payload(&batch, TOPIC_WHEELS, &restart_state->last[TOPIC_WHEELS]);
        restore_payload(&batch, TOPIC_ODOM, &restart_state->last[TOPIC_ODOM]);
    }
    if (stage == PLANNER_D || stage == BASE_D)
        restore_commands(&batch, restart_state);
    if (!batch.count && join->token != restart_state->first_token[stage])
        send_restore(&batch, "", (struct byte_array){0}); /* records the restart for replays */
    return batch.count;
}

void restart_state_free(struct restart_state *restart_state)
{
    for (int topic = 0; topic < TOPIC_COUNT; topic++)
        msgpack_sbuffer_destroy(&restart_state->last[topic]);
    for (int i = 0; i < RESTART_COMMAND_COUNT; i++)
        msgpack_sbuffer_destroy(&restart_state->commands[i]);
}
