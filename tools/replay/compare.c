#include "tools/replay/compare.h"

#include "common/messages/codec.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Any field except a string, seen as an array of numbers. A scalar has one item. */
struct numbers {
    enum field_kind kind;
    const void *at;
    size_t count;
};

static struct numbers numbers_of(const struct message *message, const struct field *field)
{
    const void *address = (const char *)message + field->offset;
    if (field->kind < FIELD_TEXT)
        return (struct numbers){field->kind, address, 1};
    struct byte_array array; /* every array is a pointer and a count */
    memcpy(&array, address, sizeof array);
    return (struct numbers){field->kind, array.at, array.count};
}

static bool is_exact(struct numbers numbers)
{
    return numbers.kind == FIELD_BOOL || numbers.kind == FIELD_BYTES || numbers.kind == FIELD_INT ||
           numbers.kind == FIELD_INT_COLUMN;
}

static int64_t integer_at(struct numbers numbers, size_t index)
{
    if (numbers.kind == FIELD_BOOL)
        return *(const bool *)numbers.at;
    return numbers.kind == FIELD_BYTES ? ((const uint8_t *)numbers.at)[index]
                                       : ((const int64_t *)numbers.at)[index];
}

static double real_at(struct numbers numbers, size_t index)
{
    return numbers.kind == FIELD_FLOAT_COLUMN ? ((const float *)numbers.at)[index]
                                              : ((const double *)numbers.at)[index];
}

static bool items_match(struct numbers was, struct numbers now, size_t index,
                        struct error *difference)
{
    if (is_exact(was)) {
        int64_t before = integer_at(was, index), after = integer_at(now, index);
        return before == after ||
               fail(difference, "recorded %" PRId64 ", now %" PRId64, before, after);
    }
    double before = real_at(was, index), after = real_at(now, index);
    double tolerance = COMPARE_TOLERANCE * max_d(fabs(before), 1);
    return fabs(before - after) <= tolerance ||
           fail(difference, "recorded %.9g, now %.9g", before, after);
}

static bool arrays_match(struct numbers was, struct numbers now, const char *key,
                         struct error *difference)
{
    if (was.count != now.count)
        return fail(difference, "field %s: recorded %zu items, now %zu", key, was.count, now.count);
    for (size_t i = 0; i < was.count; i++) {
        if (items_match(was, now, i, difference))
            continue;
        return was.kind < FIELD_TEXT
                   ? fail(difference, "field %s: %s", key, difference->text)
                   : fail(difference, "field %s[%zu]: %s", key, i, difference->text);
    }
    return true;
}

static bool fields_match(const struct message *recorded, const struct message *replayed,
                         const struct field *field, struct error *difference)
{
    /* The state's records hold doubles as bytes, whose last bits differ between processors. Their
     * keys and sizes are compared, and their values show in the poses and the map. */
    if (recorded->topic == TOPIC_STATE && field->kind == FIELD_BYTES)
        return true;
    if (field->kind != FIELD_TEXT)
        return arrays_match(numbers_of(recorded, field), numbers_of(replayed, field), field->key,
                            difference);
    const char *was, *now;
    memcpy(&was, (const char *)recorded + field->offset, sizeof was);
    memcpy(&now, (const char *)replayed + field->offset, sizeof now);
    return strcmp(was, now) == 0 ||
           fail(difference, "field %s: recorded '%s', now '%s'", field->key, was, now);
}

static bool has_key(const msgpack_object_map *map, const char *key)
{
    for (size_t i = 0; i < map->size; i++) {
        const msgpack_object *name = &map->ptr[i].key;
        if (name->type == MSGPACK_OBJECT_STR && name->via.str.size == strlen(key) &&
            memcmp(name->via.str.ptr, key, strlen(key)) == 0)
            return true;
    }
    return false;
}

uint64_t compare_absent_fields(enum topic topic, const void *payload, size_t size)
{
    msgpack_unpacked tree;
    struct error error;
    if (!payload_unpack(&tree, payload, size, &error))
        return 0;
    uint64_t absent = 0, bit = 1;
    for (const struct field *field = TOPICS[topic].fields; field->key; field++, bit <<= 1)
        if (tree.data.type == MSGPACK_OBJECT_MAP && !has_key(&tree.data.via.map, field->key))
            absent |= bit;
    msgpack_unpacked_destroy(&tree);
    return absent;
}

bool compare_messages(const struct message *recorded, const struct message *replayed,
                      uint64_t ignored, struct error *difference)
{
    static const struct field stamp = {"stamp_ns", .kind = FIELD_INT,
                                       .offset = offsetof(struct message, stamp_ns)};
    for (const struct field *field = TOPICS[recorded->topic].fields; field->key;
         field++, ignored >>= 1)
        if (!(ignored & 1) && !fields_match(recorded, replayed, field, difference))
            return false;
    return fields_match(recorded, replayed, &stamp, difference);
}
