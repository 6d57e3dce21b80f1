#include "tools/replay/compare.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Any field but a text, as a row of numbers. */
struct row {
    enum field_kind kind;
    const void *at;
    size_t count;
};

static struct row row_of(const struct message *message, const struct field *field)
{
    const void *place = (const char *)message + field->offset;
    if (field->kind < FIELD_TEXT)
        return (struct row){field->kind, place, 1};
    struct byte_array array; /* every array is a pointer and a count */
    memcpy(&array, place, sizeof array);
    return (struct row){field->kind, array.at, array.count};
}

static bool is_exact(struct row row)
{
    return row.kind == FIELD_BOOL || row.kind == FIELD_BYTES || row.kind == FIELD_INT ||
           row.kind == FIELD_INT_COLUMN;
}

static int64_t whole_at(struct row row, size_t index)
{
    if (row.kind == FIELD_BOOL)
        return *(const bool *)row.at;
    return row.kind == FIELD_BYTES ? ((const uint8_t *)row.at)[index]
                                   : ((const int64_t *)row.at)[index];
}

static double real_at(struct row row, size_t index)
{
    return row.kind == FIELD_FLOAT_COLUMN ? ((const float *)row.at)[index]
                                          : ((const double *)row.at)[index];
}

static bool items_agree(struct row was, struct row now, size_t index, struct error *difference)
{
    if (is_exact(was)) {
        int64_t before = whole_at(was, index), after = whole_at(now, index);
        return before == after ||
               fail(difference, "recorded %" PRId64 ", now %" PRId64, before, after);
    }
    double before = real_at(was, index), after = real_at(now, index);
    return fabs(before - after) <= COMPARE_TOLERANCE * max_d(fabs(before), 1) ||
           fail(difference, "recorded %.9g, now %.9g", before, after);
}

static bool rows_agree(struct row was, struct row now, const char *key, struct error *difference)
{
    if (was.count != now.count)
        return fail(difference, "field %s: recorded %zu items, now %zu", key, was.count, now.count);
    for (size_t i = 0; i < was.count; i++) {
        if (items_agree(was, now, i, difference))
            continue;
        return was.kind < FIELD_TEXT
                   ? fail(difference, "field %s: %s", key, difference->text)
                   : fail(difference, "field %s[%zu]: %s", key, i, difference->text);
    }
    return true;
}

static bool fields_agree(const struct message *recorded, const struct message *replayed,
                         const struct field *field, struct error *difference)
{
    if (field->kind != FIELD_TEXT)
        return rows_agree(row_of(recorded, field), row_of(replayed, field), field->key, difference);
    const char *was, *now;
    memcpy(&was, (const char *)recorded + field->offset, sizeof was);
    memcpy(&now, (const char *)replayed + field->offset, sizeof now);
    return strcmp(was, now) == 0 ||
           fail(difference, "field %s: recorded '%s', now '%s'", field->key, was, now);
}

bool messages_agree(const struct message *recorded, const struct message *replayed,
                    struct error *difference)
{
    static const struct field stamp = {"stamp_ns", .kind = FIELD_INT,
                                       .offset = offsetof(struct message, stamp_ns)};
    for (const struct field *field = TOPICS[recorded->topic].fields; field->key; field++)
        if (!fields_agree(recorded, replayed, field, difference))
            return false;
    return fields_agree(recorded, replayed, &stamp, difference);
}
