#include "common/geometry/grid.h"
#include "common/messages/codec.h"
#include "common/util/version.h"

/* Half of int64's range, so that the difference of two stamps cannot overflow. */
#define STAMP_LIMIT_NS 4.6e18

/* Python sends 0 as an integer and 0.0 as a float, so a real takes either. NaN fails the limit. */
static bool read_real(const msgpack_object *object, double limit, double *value)
{
    if (object->type == MSGPACK_OBJECT_POSITIVE_INTEGER)
        *value = (double)object->via.u64;
    else if (object->type == MSGPACK_OBJECT_NEGATIVE_INTEGER)
        *value = (double)object->via.i64;
    else if (object->type == MSGPACK_OBJECT_FLOAT32 || object->type == MSGPACK_OBJECT_FLOAT64)
        *value = object->via.f64;
    else
        return false;
    return fabs(*value) <= limit;
}

static bool read_whole(const msgpack_object *object, double limit, int64_t *value)
{
    double real;
    if (!read_real(object, limit, &real) || real != floor(real))
        return false;
    bool exact = object->type == MSGPACK_OBJECT_POSITIVE_INTEGER ||
                 object->type == MSGPACK_OBJECT_NEGATIVE_INTEGER;
    *value = exact ? object->via.i64 : (int64_t)real;
    return true;
}

static bool read_reals(const msgpack_object_array *in, double limit, struct double_array *out)
{
    double *values = xcalloc(in->size, sizeof *values);
    *out = (struct double_array){values, in->size};
    for (size_t i = 0; i < in->size; i++)
        if (!read_real(&in->ptr[i], limit, &values[i]))
            return false;
    return true;
}

static bool read_floats(const msgpack_object_array *in, double limit, struct float_array *out)
{
    float *values = xcalloc(in->size, sizeof *values);
    *out = (struct float_array){values, in->size};
    for (size_t i = 0; i < in->size; i++) {
        double value;
        if (!read_real(&in->ptr[i], limit, &value))
            return false;
        values[i] = (float)value;
    }
    return true;
}

static bool read_wholes(const msgpack_object_array *in, double limit, struct int_array *out)
{
    int64_t *values = xcalloc(in->size, sizeof *values);
    *out = (struct int_array){values, in->size};
    for (size_t i = 0; i < in->size; i++)
        if (!read_whole(&in->ptr[i], limit, &values[i]))
            return false;
    return true;
}

static bool read_array(const msgpack_object *object, const struct field *field, void *place)
{
    if (object->type != MSGPACK_OBJECT_ARRAY || object->via.array.size > MESSAGE_MAX_ITEMS)
        return false;
    if (field->kind == FIELD_FLOAT_COLUMN)
        return read_floats(&object->via.array, field->limit, place);
    if (field->kind == FIELD_INT_COLUMN)
        return read_wholes(&object->via.array, field->limit, place);
    return read_reals(&object->via.array, field->limit, place);
}

static bool read_text(const msgpack_object *object, double limit, const char **text)
{
    if (object->type != MSGPACK_OBJECT_STR || object->via.str.size > limit)
        return false;
    *text =
        xformat("%.*s", (int)object->via.str.size, object->via.str.size ? object->via.str.ptr : "");
    return true;
}

static bool read_value(const msgpack_object *object, const struct field *field, void *place)
{
    switch (field->kind) {
    case FIELD_BOOL:
        *(bool *)place = object->type == MSGPACK_OBJECT_BOOLEAN && object->via.boolean;
        return object->type == MSGPACK_OBJECT_BOOLEAN;
    case FIELD_INT:
        return read_whole(object, field->limit, place);
    case FIELD_DOUBLE:
        return read_real(object, field->limit, place);
    case FIELD_TEXT:
        return read_text(object, field->limit, place);
    case FIELD_BYTES:
        if (object->type != MSGPACK_OBJECT_BIN || object->via.bin.size > field->limit)
            return false;
        *(struct byte_array *)place = (struct byte_array){
            xmemdup(object->via.bin.ptr, object->via.bin.size, 1), object->via.bin.size};
        return true;
    default:
        return read_array(object, field, place);
    }
}

static const msgpack_object *find_key(const msgpack_object_map *map, const char *key)
{
    size_t length = strlen(key);
    for (size_t i = 0; i < map->size; i++) {
        const msgpack_object *name = &map->ptr[i].key;
        if (name->type == MSGPACK_OBJECT_STR && name->via.str.size == length &&
            memcmp(name->via.str.ptr, key, length) == 0)
            return &map->ptr[i].val;
    }
    return NULL;
}

static bool read_fields(const msgpack_object_map *map, const struct field *field,
                        struct message *message, struct error *error)
{
    const msgpack_object *column = NULL;
    for (; field->key; field++) {
        const msgpack_object *object = find_key(map, field->key);
        void *place = (char *)message + field->offset;
        if (!object && field->needed)
            return fail(error, "the key %s is missing", field->key);
        if (!object && field->kind == FIELD_TEXT)
            *(const char **)place = xcalloc(1, 1);
        if (!object)
            continue;
        if (!read_value(object, field, place))
            return fail(error, "%s has the wrong type, is not finite or is too large", field->key);
        if (field->kind < FIELD_DOUBLE_COLUMN || (!field->needed && !object->via.array.size))
            continue;
        if (column && column->via.array.size != object->via.array.size)
            return fail(error, "%s differs in length from the array before it", field->key);
        column = object;
    }
    return true;
}

static bool check_meaning(const struct message *message, struct error *error)
{
    if (message->stamp_ns < 0)
        return fail(error, "stamp_ns is negative");
    if (message->topic == TOPIC_MISSION &&
        message->mission.unreachable_x.count != message->mission.unreachable_y.count)
        return fail(error, "unreachable_x and unreachable_y differ in length");
    if (message->topic == TOPIC_ROUTE &&
        message->route.fence_x.count != message->route.fence_y.count)
        return fail(error, "fence_x and fence_y differ in length");
    if (message->topic != TOPIC_MAP)
        return true;
    const struct map_message *map = &message->map;
    size_t cells = map->tile_x.count * TILE_CELLS;
    if (map->log_odds.count != cells || map->boundariness.count != cells)
        return fail(error, "log_odds and boundariness must have %d bytes a tile", TILE_CELLS);
    return map->resolution_m >= 0.01 || fail(error, "resolution_m is under 0.01");
}

static bool read_message(const msgpack_object *root, struct message *message, struct error *error)
{
    static const struct field header[] = {
        {"stamp_ns", "", FIELD_INT, true, STAMP_LIMIT_NS, offsetof(struct message, stamp_ns)},
        {"seq", "", FIELD_INT, true, 1e15, offsetof(struct message, seq)},
        {0}};
    if (root->type != MSGPACK_OBJECT_MAP)
        return fail(error, "not a map of named keys");
    const msgpack_object *format = find_key(&root->via.map, "format");
    int64_t number;
    if (format && !read_whole(format, MESSAGE_FORMAT, &number))
        return fail(error, "its format is newer than %d; upgrade gradex", MESSAGE_FORMAT);
    return read_fields(&root->via.map, header, message, error) &&
           read_fields(&root->via.map, TOPICS[message->topic].fields, message, error) &&
           check_meaning(message, error);
}

bool message_decode(struct message *message, enum topic topic, const void *payload, size_t size,
                    struct error *error)
{
    memset(message, 0, sizeof *message);
    message->topic = topic;
    msgpack_unpacked tree;
    if (!payload_unpack(&tree, payload, size, error))
        return false;
    bool ok = read_message(&tree.data, message, error);
    msgpack_unpacked_destroy(&tree);
    if (!ok)
        message_free(message);
    return ok;
}

void message_free(struct message *message)
{
    for (const struct field *field = TOPICS[message->topic].fields; field->key; field++) {
        if (field->kind < FIELD_TEXT)
            continue;
        void *block; /* a text is a pointer, and every array begins with one */
        memcpy(&block, (char *)message + field->offset, sizeof block);
        free(block);
        memset((char *)message + field->offset, 0, sizeof block);
    }
}
