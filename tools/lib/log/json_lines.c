#include "tools/lib/log/json_lines.h"

#include "common/messages/codec.h"
#include "tools/lib/results/json.h"

#include <inttypes.h>

static void write_value(const msgpack_object *value, FILE *out);

/* Short if that reads back as the same number, and otherwise in full. */
static void write_real(double value, bool is_float, FILE *out)
{
    char text[32];
    snprintf(text, sizeof text, "%.*g", is_float ? 7 : 15, value);
    if (is_float ? strtof(text, NULL) != (float)value : strtod(text, NULL) != value)
        snprintf(text, sizeof text, "%.*g", is_float ? 9 : 17, value);
    fputs(isfinite(value) ? text : "null", out);
}

static void write_base64(const msgpack_object_bin *bin, FILE *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    putc('"', out);
    for (size_t i = 0; i < bin->size; i += 3) {
        uint32_t group = 0;
        for (size_t k = i; k < i + 3; k++)
            group = group << 8 | (k < bin->size ? (uint8_t)bin->ptr[k] : 0U);
        for (size_t k = 0; k < 4; k++)
            putc_unlocked(i + k <= bin->size ? digits[group >> (18 - 6 * k) & 63] : '=', out);
    }
    putc('"', out);
}

/* JSON has only texts for keys; pairs with any other are left out. */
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

void json_line_write(const struct frame *frame, FILE *out)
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
