#include "common/messages/codec.h"
#include "common/util/text.h"
#include "common/util/version.h"

#include <stdio.h>

static void pack_text(msgpack_packer *packer, const char *text)
{
    msgpack_pack_str(packer, strlen(text));
    msgpack_pack_str_body(packer, text, strlen(text));
}

/* Readers drop a message with too long a text, and Python's cannot read one that is not UTF-8.
 * Neither may cost us a message, such as the one that ends the run, for the sake of its prose. */
static void pack_prose(msgpack_packer *packer, const char *text, size_t limit)
{
    size_t size = strnlen(text, limit);
    msgpack_pack_str(packer, size);
    for (size_t at = 0; at < size;) {
        size_t valid = utf8_valid_length(text + at, size - at), taken = valid ? valid : 1;
        msgpack_pack_str_body(packer, valid ? text + at : "?", taken);
        at += taken;
    }
}

static void pack_reals(msgpack_packer *packer, const struct double_array *array)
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

static void pack_wholes(msgpack_packer *packer, const struct int_array *array)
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

static void pack_value(msgpack_packer *packer, const struct field *field, const void *place)
{
    switch (field->kind) {
    case FIELD_BOOL:
        *(const bool *)place ? msgpack_pack_true(packer) : msgpack_pack_false(packer);
        break;
    case FIELD_INT:
        msgpack_pack_int64(packer, *(const int64_t *)place);
        break;
    case FIELD_DOUBLE:
        msgpack_pack_double(packer, *(const double *)place);
        break;
    case FIELD_TEXT:
        pack_prose(packer, *(const char *const *)place ? *(const char *const *)place : "",
                   (size_t)field->limit);
        break;
    case FIELD_BYTES:
        pack_bytes(packer, place);
        break;
    case FIELD_DOUBLES:
    case FIELD_DOUBLE_COLUMN:
        pack_reals(packer, place);
        break;
    case FIELD_FLOAT_COLUMN:
        pack_floats(packer, place);
        break;
    case FIELD_INT_COLUMN:
        pack_wholes(packer, place);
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
    msgpack_pack_map(&packer, count + 3);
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
