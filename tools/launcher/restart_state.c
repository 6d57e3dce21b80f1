#include "tools/launcher/restart_state.h"

#include "common/geometry/zones.h"
#include "common/map/map_send.h"

static const char *const COMMANDS[MEMORY_COMMANDS] = {"pause", "resume", "home", "stop"};
#define KEPT_TOPICS (TOPIC_BIT(POSE) | TOPIC_BIT(MISSION) | TOPIC_BIT(WHEELS) | TOPIC_BIT(ODOM))

struct parcel {
    const struct join_message *join;
    const struct publisher *out;
    int64_t stamp_ns, count;
};

static void keep(msgpack_sbuffer *place, const struct message *message)
{
    msgpack_sbuffer_clear(place);
    message_encode(message, place);
}

/* The stages refuse zones that do not parse, and so the earlier ones stay in force. */
static bool are_valid(const struct zones_message *message)
{
    struct zones zones;
    struct error error;
    return zones_parse(&zones, message->boundary, message->keep_out, &error);
}

void memory_take(struct memory *memory, const struct message *message)
{
    if (message->topic == TOPIC_POSE || message->topic == TOPIC_ODOM)
        memory->stamp_ns = message->stamp_ns;
    if ((KEPT_TOPICS >> message->topic & 1) ||
        (message->topic == TOPIC_ZONES && are_valid(&message->zones)))
        keep(&memory->last[message->topic], message);
    for (int i = 0; message->topic == TOPIC_CONTROL && i < MEMORY_COMMANDS; i++) {
        if (strcmp(message->control.command, COMMANDS[i]) == 0) {
            keep(&memory->commands[i], message);
            memory->command_order[i] = ++memory->commands_seen;
        }
    }
}

static void send_restore(struct parcel *parcel, const char *topic, struct byte_array payload)
{
    struct restore_message restore = {parcel->join->stage, parcel->join->token, !parcel->count++,
                                      topic, payload};
    publish(parcel->out, &(struct message){TOPIC_RESTORE, parcel->stamp_ns, .restore = restore});
}

static void hand_over(struct parcel *parcel, enum topic topic, const msgpack_sbuffer *payload)
{
    if (payload->size)
        send_restore(parcel, TOPICS[topic].name,
                     (struct byte_array){(const uint8_t *)payload->data, payload->size});
}

static void hand_over_tiles(void *parcel, const struct message *message)
{
    msgpack_sbuffer payload = {0};
    struct message numbered = *message;
    numbered.seq = ((struct parcel *)parcel)->count + 1;
    message_encode(&numbered, &payload);
    hand_over(parcel, TOPIC_MAP, &payload);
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

static void hand_over_map(struct parcel *parcel, const struct map *map)
{
    struct cells tiles = {0};
    struct box all = box_tiles(map->box);
    FOR_EACH_CELL (tile, all)
        if (tile_is_known(map, tile))
            LIST_ADD(&tiles, tile);
    map_send_tiles(map, &tiles, true, parcel->stamp_ns,
                   &(struct publisher){hand_over_tiles, parcel});
    free(tiles.at);
}

/* In the order that they were given, which leaves the same state as all of them did. */
static void hand_over_orders(struct parcel *parcel, const struct memory *memory)
{
    hand_over(parcel, TOPIC_ZONES, &memory->last[TOPIC_ZONES]);
    for (int64_t after = 0;;) {
        int next = -1;
        for (int i = 0; i < MEMORY_COMMANDS; i++)
            if (memory->command_order[i] > after &&
                (next < 0 || memory->command_order[i] < memory->command_order[next]))
                next = i;
        if (next < 0)
            return;
        hand_over(parcel, TOPIC_CONTROL, &memory->commands[next]);
        after = memory->command_order[next];
    }
}

int64_t memory_restore(struct memory *memory, const struct map *map,
                       const struct join_message *join, const struct publisher *out)
{
    struct parcel parcel = {join, out, memory->stamp_ns};
    int stage = stage_named(join->stage);
    if (stage < 0 || stage >= DAEMON_COUNT)
        return 0;
    if (!memory->first_token[stage])
        memory->first_token[stage] = join->token;
    if (stage == MAPPER_D) {
        hand_over_map(&parcel, map);
        hand_over(&parcel, TOPIC_POSE, &memory->last[TOPIC_POSE]);
    } else if (stage == PLANNER_D) {
        hand_over(&parcel, TOPIC_MISSION, &memory->last[TOPIC_MISSION]);
    } else if (stage == BASE_D && memory->last[TOPIC_ODOM].size) {
        hand_over(&parcel, TOPIC_WHEELS, &memory->last[TOPIC_WHEELS]);
        hand_over(&parcel, TOPIC_ODOM, &memory->last[TOPIC_ODOM]);
    }
    if (stage == PLANNER_D || stage == BASE_D)
        hand_over_orders(&parcel, memory);
    if (!parcel.count && join->token != memory->first_token[stage])
        send_restore(&parcel, "", (struct byte_array){0}); /* marks the restart, for a replay */
    return parcel.count;
}

void memory_free(struct memory *memory)
{
    for (int topic = 0; topic < TOPIC_COUNT; topic++)
        msgpack_sbuffer_destroy(&memory->last[topic]);
    for (int i = 0; i < MEMORY_COMMANDS; i++)
        msgpack_sbuffer_destroy(&memory->commands[i]);
}
