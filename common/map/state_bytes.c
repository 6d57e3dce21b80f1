#include "common/map/state_bytes.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "numbers are copied as they are");

enum { CELLS_PER_RECORD = 1 << 16, MAX_CELL_INDEX = 1 << 28 };
#define MAX_YAW_RAD 100.0
#define MIN_RESOLUTION_M 0.01

void state_put_bytes(struct state_bytes *bytes, const void *data, size_t size)
{
    if (size == 0)
        return;
    if (bytes->count + size > bytes->capacity) {
        bytes->capacity = 2 * (bytes->count + size);
        bytes->at = xrealloc(bytes->at, bytes->capacity, 1);
    }
    memcpy(bytes->at + bytes->count, data, size);
    bytes->count += size;
}

void state_put_int(struct state_bytes *bytes, int32_t value)
{
    state_put_bytes(bytes, &value, sizeof value);
}

void state_put_float(struct state_bytes *bytes, float value)
{
    state_put_bytes(bytes, &value, sizeof value);
}

void state_put_double(struct state_bytes *bytes, double value)
{
    state_put_bytes(bytes, &value, sizeof value);
}

void state_put_pose(struct state_bytes *bytes, struct pose pose)
{
    state_put_double(bytes, pose.x);
    state_put_double(bytes, pose.y);
    state_put_double(bytes, pose.yaw);
}

void state_get_bytes(struct state_reader *reader, void *data, size_t size)
{
    reader->bad |= size > reader->left;
    if (reader->bad) {
        memset(data, 0, size);
        return;
    }
    memcpy(data, reader->at, size);
    reader->at += size;
    reader->left -= size;
}

int32_t state_get_int(struct state_reader *reader, int32_t min, int32_t max)
{
    int32_t value;
    state_get_bytes(reader, &value, sizeof value);
    reader->bad |= value < min || value > max;
    return reader->bad ? min : value;
}

float state_get_float(struct state_reader *reader, double limit)
{
    float value;
    state_get_bytes(reader, &value, sizeof value);
    reader->bad |= !(fabs((double)value) <= limit);
    return reader->bad ? 0 : value;
}

double state_get_double(struct state_reader *reader, double limit)
{
    double value;
    state_get_bytes(reader, &value, sizeof value);
    reader->bad |= !(fabs(value) <= limit);
    return reader->bad ? 0 : value;
}

struct pose state_get_pose(struct state_reader *reader)
{
    struct pose pose;
    pose.x = state_get_double(reader, STATE_MAX_POSITION_M);
    pose.y = state_get_double(reader, STATE_MAX_POSITION_M);
    pose.yaw = state_get_double(reader, MAX_YAW_RAD);
    return pose;
}

void state_put_grid(struct state_store *store, enum state_kind kind, const struct map *map)
{
    if (!map->known_cells)
        return;
    struct box box = map_known_box(map);
    struct state_bytes bytes = {0};
    state_put_double(&bytes, map->resolution_m);
    const int bounds[] = {box.x0, box.y0, box.x1, box.y1};
    for (size_t i = 0; i < COUNT_OF(bounds); i++)
        state_put_int(&bytes, bounds[i]);
    int64_t index = 0;
    state_store_put(store, state_key(kind, index++), bytes.at, bytes.count);
    bytes.count = 0;
    for (struct cell c = {box.x0, box.y0}; c.y < box.y1; c.y++)
        state_put_bytes(&bytes, map->log_odds + box_index(map->box, c), box_width(box));
    for (size_t done = 0; done < bytes.count; done += CELLS_PER_RECORD)
        state_store_put(store, state_key(kind, index++), bytes.at + done,
                        bytes.count - done < CELLS_PER_RECORD ? bytes.count - done
                                                              : CELLS_PER_RECORD);
    free(bytes.at);
}

bool state_get_grid(const struct state_store *store, enum state_kind kind, struct map *map)
{
    struct state_records records = state_store_kinds(store, (int)kind, (int)kind);
    if (!records.count)
        return true;
    struct state_reader header = {records.at[0].data, records.at[0].size};
    double resolution_m = state_get_double(&header, 1);
    struct box box;
    box.x0 = state_get_int(&header, -MAX_CELL_INDEX, MAX_CELL_INDEX);
    box.y0 = state_get_int(&header, -MAX_CELL_INDEX, MAX_CELL_INDEX);
    box.x1 = state_get_int(&header, box.x0 + 1, MAX_CELL_INDEX);
    box.y1 = state_get_int(&header, box.y0 + 1, MAX_CELL_INDEX);
    int64_t cells = (int64_t)(box.x1 - box.x0) * (box.y1 - box.y0);
    for (size_t i = 1; i < records.count; i++)
        cells -= (int64_t)records.at[i].size;
    if (header.bad || cells != 0 || resolution_m < MIN_RESOLUTION_M ||
        !map_create(map, resolution_m, box))
        return false;
    for (size_t i = 1, next = 0; i < records.count; i++) {
        for (size_t j = 0; j < records.at[i].size; j++) {
            int8_t log_odds = (int8_t)records.at[i].data[j];
            map->log_odds[box_index(map->box, box_cell(box, next++))] = log_odds;
            map->known_cells += log_odds != 0;
        }
    }
    return true;
}
