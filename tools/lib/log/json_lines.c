#include "tools/lib/log/json_lines.h"

#include "common/messages/codec.h"
#include "tools/lib/results/json.h"

#include <float.h>
#include <inttypes.h>

enum { SHORT_FLOAT_DIGITS = 7 };

static void write_value(const msgpack_object *value, FILE *out);

/* Writes the short form if it reads back as the same number, and otherwise every digit. */
static void write_real(double value, bool is_float, FILE *out)
{
    char text[32];
    snprintf(text, sizeof text, "%.*g", is_float ? SHORT_FLOAT_DIGITS : DBL_DIG, value);
    bool exact = is_float ? strtof(text, NULL) == (float)value : strtod(text, NULL) == value;
    if (!exact)
        snprintf(text, sizeof text, "%.*g", is_float ? FLT_DECIMAL_DIG : DBL_DECIMAL_DIG, value);
    fputs(isfinite(value) ? text : "null", out);
}

/* Base64 (RFC 4648): each group of 3 bytes becomes 4 digits of 6 bits, padded with '='. */
static void write_base64(const msgpack_object_bin *bin, FILE *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    putc('"', out);
    for (size_t i = 0; i < bin->size; i += 3) {
        uint32_t group = 0;
        for (size_t k = i; k < i + 3; k++)
            group = group << 8 | (k < bin->size ? (uint8_t)bin->ptr[k] : 0U);
        for (size_t k = 0; k < 4; k++) {
            uint32_t digit = (group >> (18 - 6 * k)) & 63;
            putc_unlocked(i + k <= bin->size ? digits[digit] : '=', out);
        }
    }
    putc('"', out);
}

/* JSON keys must be strings, so pairs with any other key are left out. */
static void write_pairs(const msgpack_object_map *map, const char *separator, FILE *out)
{
    for (size_t i = 0; i < map->size; i++) {
        if (map->ptr[i].key.type != MSGPACK_OBJECT_STR)
            continue;
        fputs(separator, out);
        write_value(&map->ptr[i].key, out);
        putc(':', out);
        write_value(&map->ptr[i].val, out);
        separator = ",";
    }
    putc('}', out);
}

static void write_array(const msgpack_object_array *array, FILE *out)
{
    putc('[', out);
    for (size_t i = 0; i < array->size; i++) {
        if (i)
            putc(',', out);
        write_value(&array->ptr[i], out);
    }
    putc(']', out);
}

/* msgpack-c refuses more than 32 levels, which bounds the recursion. */
static void write_value(const msgpack_object *value, FILE *out)
{
    switch (value->type) {
    case MSGPACK_OBJECT_BOOLEAN:
        fputs(value->via.boolean ? "true" : "false", out);
        break;
    case MSGPACK_OBJECT_POSITIVE_INTEGER:
        fprintf(out, "%" PRIu64, value->via.u64);
        break;
    case MSGPACK_OBJECT_NEGATIVE_INTEGER:
        fprintf(out, "%" PRId64, value->via.i64);
        break;
    case MSGPACK_OBJECT_FLOAT32:
    case MSGPACK_OBJECT_FLOAT64:
        write_real(value->via.f64, value->type == MSGPACK_OBJECT_FLOAT32, out);
        break;
    case MSGPACK_OBJECT_STR:
        json_write_bytes(value->via.str.ptr, value->via.str.size, out);
        break;
    case MSGPACK_OBJECT_BIN:
        write_base64(&value->via.bin, out);
        break;
    case MSGPACK_OBJECT_ARRAY:
        write_array(&value->via.array, out);
        break;
    case MSGPACK_OBJECT_MAP:
        putc('{', out);
        write_pairs(&value->via.map, "", out);
        break;
    default:
        fputs("null", out);
    }
}

void json_lines_write(const struct frame *frame, FILE *out)
{
    msgpack_unpacked tree;
    struct error error = {"not a map of named keys"};
    fputs("{\"topic\":", out);
    json_write_text(frame->topic, out);
    bool unpacked = payload_unpack(&tree, frame->payload, frame->size, &error);
    if (unpacked && tree.data.type == MSGPACK_OBJECT_MAP) {
        write_pairs(&tree.data.via.map, ",", out);
    } else {
        fputs(",\"error\":", out);
        json_write_text(error.text, out);
        putc('}', out);
    }
    putc('\n', out);
    if (unpacked)
        msgpack_unpacked_destroy(&tree);
}
