#include "common/map/map.h"

#include <string.h>

/* A subscriber that is still out of sync repeats its request after this many messages. */
enum { RESEND_PERIOD = 10 };

static struct cell tile_at(const struct map_message *update, size_t i)
{
    return (struct cell){(int)update->tile_x.at[i], (int)update->tile_y.at[i]};
}

/* Grows the map to hold the message's tiles and their border. False if it would be too large. */
static bool grow_to_fit(struct map *map, const struct map_message *update)
{
    struct box needed = {0}, box = map->box;
    for (size_t i = 0; i < update->tile_x.count; i++)
        needed = box_union(needed, box_expanded(tile_box(tile_at(update, i)), TILE_EDGE));
    if (!box_grow(&box, needed))
        return false;
    if (!box_equal(box, map->box)) {
        map->log_odds = layer_resize(map->log_odds, 1, map->box, box);
        map->boundariness = layer_resize(map->boundariness, 1, map->box, box);
        map->box = box;
    }
    return true;
}

static size_t count_known_in_row(const int8_t *row)
{
    uint8_t known = 0; /* as wide as a cell, so that the loop is vectorised */
    for (int x = 0; x < TILE_EDGE; x++)
        known = (uint8_t)(known + (row[x] != 0));
    return known;
}

static void copy_tile(struct map *map, const struct map_message *update, size_t i)
{
    struct box tile = tile_box(tile_at(update, i));
    size_t from = i * TILE_CELLS;
    for (int y = tile.y0; y < tile.y1; y++, from += TILE_EDGE) {
        size_t to = box_index(map->box, (struct cell){tile.x0, y});
        map->known_cells -= count_known_in_row(map->log_odds + to);
        memcpy(map->log_odds + to, update->log_odds.at + from, TILE_EDGE);
        memcpy(map->boundariness + to, update->boundariness.at + from, TILE_EDGE);
        map->known_cells += count_known_in_row(map->log_odds + to);
    }
}

/* Detects lost messages by their sequence numbers, and requests the whole map after a loss. */
static void check_sequence(struct map *map, const struct message *message,
                           const struct publisher *out)
{
    bool was_in_sync = map->in_sync;
    map->in_sync = message->map.reset || (was_in_sync && message->seq == map->seq + 1);
    map->complete = map->in_sync && !message->map.more;
    map->seq = message->seq;
    if (out && !map->in_sync && (was_in_sync || message->seq % RESEND_PERIOD == 0))
        publish(out, &(struct message){TOPIC_RESEND, message->stamp_ns,
                                       .resend = {"a reader missed a part"}});
}

bool map_apply(struct map *map, const struct message *message, const struct publisher *out)
{
    const struct map_message *update = &message->map;
    if (update->reset || !map->log_odds) {
        map_free(map);
        map->resolution_m = update->resolution_m;
    }
    if (update->resolution_m != map->resolution_m || !grow_to_fit(map, update))
        return false;
    for (size_t i = 0; i < update->tile_x.count; i++)
        copy_tile(map, update, i);
    check_sequence(map, message, out);
    return true;
}

bool map_create(struct map *map, double resolution_m, struct box box)
{
    *map = (struct map){resolution_m, .complete = true};
    if (!box_grow(&map->box, box_expanded(box, TILE_EDGE)))
        return false;
    map->log_odds = xcalloc(box_cells(map->box), 1);
    map->boundariness = xcalloc(box_cells(map->box), 1);
    return true;
}

struct map map_copy(const struct map *map)
{
    struct map copy = *map;
    copy.log_odds = xmemdup(map->log_odds, box_cells(map->box), 1);
    copy.boundariness = xmemdup(map->boundariness, box_cells(map->box), 1);
    return copy;
}

void map_free(struct map *map)
{
    free(map->log_odds);
    free(map->boundariness);
    map->log_odds = NULL;
    map->boundariness = NULL;
    map->box = (struct box){0};
    map->known_cells = 0;
}

struct box map_known_box(const struct map *map)
{
    struct box known = {0};
    FOR_EACH_CELL (c, map->box)
        if (map->log_odds[box_index(map->box, c)] && !box_contains(known, c))
            known = box_union(known, box_around(c, 0));
    return known;
}

bool map_line_of_sight(const struct map *map, struct point from, struct point to)
{
    double length_m = distance(from, to);
    struct ray ray = ray_between(from, to, map->resolution_m);
    for (ray_advance(&ray); ray_exit_m(&ray) < length_m; ray_advance(&ray))
        if (map_log_odds(map, ray.cell) > 0)
            return false;
    return true;
}
