#include "common/messages/codec.h"
#include "common/util/text.h"
#include "common/util/version.h"

#include <stdio.h>

enum { HEADER_KEYS = 3 }; /* format, stamp_ns and seq */

static void pack_text(msgpack_packer *packer, const char *text)
{
    msgpack_pack_str(packer, strlen(text));
    msgpack_pack_str_body(packer, text, strlen(text));
}

/* Cuts the text to its limit and replaces invalid UTF-8. Readers drop a message whose text is too
 * long, and Python cannot decode invalid UTF-8. An important message, such as `end`, must not be
 * lost because of its text. */
static void pack_sanitized_text(msgpack_packer *packer, const char *text, size_t limit)
{
    size_t size = strnlen(text, limit);
    msgpack_pack_str(packer, size);
    for (size_t at = 0; at < size;) {
        size_t valid = utf8_valid_length(text + at, size - at), taken = valid ? valid : 1;
        msgpack_pack_str_body(packer, valid ? text + at : "?", taken);
        at += taken;
    }
}

static void pack_doubles(msgpack_packer *packer, const struct double_array *array)
{
    msgpack_pack_array(packer, array->count);
    for (size_t i = 0; i < array->count; i++)
        msgpack_pack_double(packer, array->at[i]);
}

static void pack_floats(msgpack_packer *packer, const struct float_array *array)
{
    msgpack_pack_array(packer, array->count);
    for (size_t i = 0; i < array->count; i++)
        msgpack_pack_float(packer, array->at[i]);
}

static void pack_ints(msgpack_packer *packer, const struct int_array *array)
{
    msgpack_pack_array(packer, array->count);
    for (size_t i = 0; i < array->count; i++)
        msgpack_pack_int64(packer, array->at[i]);
}

static void pack_bytes(msgpack_packer *packer, const struct byte_array *array)
{
    msgpack_pack_bin(packer, array->count);
    if (array->count)
        msgpack_pack_bin_body(packer, array->at, array->count);
}

static void pack_value(msgpack_packer *packer, const struct field *field, const void *member)
{
    switch (field->kind) {
    case FIELD_BOOL:
        *(const bool *)member ? msgpack_pack_true(packer) : msgpack_pack_false(packer);
        break;
    case FIELD_INT:
        msgpack_pack_int64(packer, *(const int64_t *)member);
        break;
    case FIELD_DOUBLE:
        msgpack_pack_double(packer, *(const double *)member);
        break;
    case FIELD_TEXT: {
        const char *text = *(const char *const *)member;
        pack_sanitized_text(packer, text ? text : "", (size_t)field->limit);
        break;
    }
    case FIELD_BYTES:
        pack_bytes(packer, member);
        break;
    case FIELD_DOUBLES:
    case FIELD_DOUBLE_COLUMN:
        pack_doubles(packer, member);
        break;
    case FIELD_FLOAT_COLUMN:
        pack_floats(packer, member);
        break;
    case FIELD_INT_COLUMN:
        pack_ints(packer, member);
        break;
    }
}

void message_encode(const struct message *message, msgpack_sbuffer *out)
{
    const struct field *fields = TOPICS[message->topic].fields;
    size_t count = 0;
    while (fields[count].key)
        count++;
    msgpack_packer packer;
    msgpack_packer_init(&packer, out, msgpack_sbuffer_write);
    msgpack_pack_map(&packer, count + HEADER_KEYS);
    pack_text(&packer, "format");
    msgpack_pack_int(&packer, MESSAGE_FORMAT);
    pack_text(&packer, "stamp_ns");
    msgpack_pack_int64(&packer, message->stamp_ns);
    pack_text(&packer, "seq");
    msgpack_pack_int64(&packer, message->seq);
    for (size_t i = 0; i < count; i++) {
        pack_text(&packer, fields[i].key);
        pack_value(&packer, &fields[i], (const char *)message + fields[i].offset);
    }
}

void message_topic_name(const struct message *message, char name[TOPIC_NAME_SIZE])
{
    if (message->topic == TOPIC_TICK)
        snprintf(name, TOPIC_NAME_SIZE, "tick.%s", message->tick.stage);
    else
        snprintf(name, TOPIC_NAME_SIZE, "%s", TOPICS[message->topic].name);
}
