#include "common/geometry/grid.h"
#include "common/messages/codec.h"
#include "common/util/version.h"

/* Half of int64's range, so that the difference of two stamps cannot overflow. */
#define STAMP_LIMIT_NS 4.6e18
#define SEQ_LIMIT 1e15
/* The lower limit of the setting mapper.resolution_m. */
#define MIN_RESOLUTION_M 0.01

/* Accepts integers too, because Python encodes 0 as an integer and 0.0 as a float. NaN fails the
 * comparison with the limit. */
static bool read_double(const msgpack_object *object, double limit, double *value)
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

static bool read_int(const msgpack_object *object, double limit, int64_t *value)
{
    double number;
    if (!read_double(object, limit, &number) || number != floor(number))
        return false;
    bool is_integer = object->type == MSGPACK_OBJECT_POSITIVE_INTEGER ||
                      object->type == MSGPACK_OBJECT_NEGATIVE_INTEGER;
    *value = is_integer ? object->via.i64 : (int64_t)number;
    return true;
}

static bool read_doubles(const msgpack_object_array *in, double limit, struct double_array *out)
{
    double *values = xcalloc(in->size, sizeof *values);
    *out = (struct double_array){values, in->size};
    for (size_t i = 0; i < in->size; i++)
        if (!read_double(&in->ptr[i], limit, &values[i]))
            return false;
    return true;
}

static bool read_floats(const msgpack_object_array *in, double limit, struct float_array *out)
{
    float *values = xcalloc(in->size, sizeof *values);
    *out = (struct float_array){values, in->size};
    for (size_t i = 0; i < in->size; i++) {
        double value;
        if (!read_double(&in->ptr[i], limit, &value))
            return false;
        values[i] = (float)value;
    }
    return true;
}

static bool read_ints(const msgpack_object_array *in, double limit, struct int_array *out)
{
    int64_t *values = xcalloc(in->size, sizeof *values);
    *out = (struct int_array){values, in->size};
    for (size_t i = 0; i < in->size; i++)
        if (!read_int(&in->ptr[i], limit, &values[i]))
            return false;
    return true;
}

static bool read_array(const msgpack_object *object, const struct field *field, void *member)
{
    if (object->type != MSGPACK_OBJECT_ARRAY || object->via.array.size > MESSAGE_MAX_ITEMS)
        return false;
    if (field->kind == FIELD_FLOAT_COLUMN)
        return read_floats(&object->via.array, field->limit, member);
    if (field->kind == FIELD_INT_COLUMN)
        return read_ints(&object->via.array, field->limit, member);
    return read_doubles(&object->via.array, field->limit, member);
}

static bool read_text(const msgpack_object *object, double limit, const char **text)
{
    if (object->type != MSGPACK_OBJECT_STR || object->via.str.size > limit)
        return false;
    *text =
        xformat("%.*s", (int)object->via.str.size, object->via.str.size ? object->via.str.ptr : "");
    return true;
}

static bool read_value(const msgpack_object *object, const struct field *field, void *member)
{
    switch (field->kind) {
    case FIELD_BOOL:
        *(bool *)member = object->type == MSGPACK_OBJECT_BOOLEAN && object->via.boolean;
        return object->type == MSGPACK_OBJECT_BOOLEAN;
    case FIELD_INT:
        return read_int(object, field->limit, member);
    case FIELD_DOUBLE:
        return read_double(object, field->limit, member);
    case FIELD_TEXT:
        return read_text(object, field->limit, member);
    case FIELD_BYTES:
        if (object->type != MSGPACK_OBJECT_BIN || object->via.bin.size > field->limit)
            return false;
        *(struct byte_array *)member = (struct byte_array){
            xmemdup(object->via.bin.ptr, object->via.bin.size, 1), object->via.bin.size};
        return true;
    default:
        return read_array(object, field, member);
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
    const msgpack_object *column = NULL; /* the previous column, whose length the next must match */
    for (; field->key; field++) {
        const msgpack_object *object = find_key(map, field->key);
        void *member = (char *)message + field->offset;
        if (!object && field->required)
            return fail(error, "the key %s is missing", field->key);
        if (!object && field->kind == FIELD_TEXT)
            *(const char **)member = xcalloc(1, 1);
        if (!object)
            continue;
        if (!read_value(object, field, member))
            return fail(error, "%s has the wrong type, is not finite or is too large", field->key);
        bool is_column = field->kind >= FIELD_DOUBLE_COLUMN;
        if (!is_column || (!field->required && object->via.array.size == 0))
            continue;
        if (column && column->via.array.size != object->via.array.size)
            return fail(error, "%s differs in length from the array before it", field->key);
        column = object;
    }
    return true;
}

/* Checks the rules that the table of fields cannot express. */
static bool check_consistency(const struct message *message, struct error *error)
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
    return map->resolution_m >= MIN_RESOLUTION_M ||
           fail(error, "resolution_m is under %g", MIN_RESOLUTION_M);
}

static bool read_message(const msgpack_object *root, struct message *message, struct error *error)
{
    static const struct field header[] = {
        {"stamp_ns", "", FIELD_INT, true, STAMP_LIMIT_NS, offsetof(struct message, stamp_ns)},
        {"seq", "", FIELD_INT, true, SEQ_LIMIT, offsetof(struct message, seq)},
        {0}};
    if (root->type != MSGPACK_OBJECT_MAP)
        return fail(error, "not a map of named keys");
    const msgpack_object *format = find_key(&root->via.map, "format");
    int64_t number;
    if (format && !read_int(format, MESSAGE_FORMAT, &number))
        return fail(error, "its format is newer than %d; upgrade gradex", MESSAGE_FORMAT);
    return read_fields(&root->via.map, header, message, error) &&
           read_fields(&root->via.map, TOPICS[message->topic].fields, message, error) &&
           check_consistency(message, error);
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
        void *block; /* a text is a pointer, and every array struct starts with a pointer */
        memcpy(&block, (char *)message + field->offset, sizeof block);
        free(block);
        memset((char *)message + field->offset, 0, sizeof block);
    }
}
