/* Safe msgpack parsing. msgpack-c allocates memory for whatever element count a message declares,
 * so a few bytes could request gigabytes. The declared counts are therefore checked first. */
#include "common/messages/codec.h"

/* The type bytes at which the format families of the msgpack specification start. */
enum { FIXMAP = 0x80, FIXARRAY = 0x90, FIXSTR = 0xA0, NIL = 0xC0, NEGATIVE_FIXINT = 0xE0 };

/* The layout after each type byte from 0xC0 to 0xDF. First comes a big-endian length of
 * `length_bytes` bytes, then `fixed_bytes` bytes. Then, for each unit of the length, there are
 * `values` nested values, or one byte if `values` is 0. */
static const struct {
    uint8_t length_bytes, fixed_bytes, values;
} LAYOUT[32] = {
    [0x04] = {1, 0, 0}, {2, 0, 0}, {4, 0, 0},                        /* bin */
    {1, 1, 0},          {2, 1, 0}, {4, 1, 0},                        /* ext */
    {0, 4, 0},          {0, 8, 0},                                   /* float */
    {0, 1, 0},          {0, 2, 0}, {0, 4, 0}, {0, 8, 0},             /* uint */
    {0, 1, 0},          {0, 2, 0}, {0, 4, 0}, {0, 8, 0},             /* int */
    {0, 2, 0},          {0, 3, 0}, {0, 5, 0}, {0, 9, 0}, {0, 17, 0}, /* fixext */
    {1, 0, 0},          {2, 0, 0}, {4, 0, 0},                        /* str */
    {2, 0, 1},          {4, 0, 1}, {2, 0, 2}, {4, 0, 2},             /* array, map */
};

/* Returns whether the bytes hold exactly one value, with all the elements that it declares. */
static bool declared_sizes_fit(const uint8_t *bytes, size_t size)
{
    uint64_t offset = 0;
    uint64_t pending = 1; /* values that are declared but not yet read; each needs a byte or more */
    while (pending > 0) {
        if (offset >= size || pending > size - offset)
            return false;
        uint8_t type = bytes[offset++];
        pending--;
        if (type < FIXMAP || type >= NEGATIVE_FIXINT)
            continue;
        if (type < FIXSTR) {
            uint64_t values_per_entry = type < FIXARRAY ? 2 : 1; /* a map has a key and a value */
            pending += (type & 0x0FU) * values_per_entry;
        } else if (type < NIL) {
            offset += type & 0x1FU;
        } else {
            uint64_t length = 0, values = LAYOUT[type - NIL].values;
            for (int i = 0; i < LAYOUT[type - NIL].length_bytes; i++, offset++)
                length = length << 8 | (offset < size ? bytes[offset] : 0);
            offset += LAYOUT[type - NIL].fixed_bytes + (values ? 0 : length);
            pending += values * length;
        }
    }
    return offset == size;
}

bool payload_unpack(msgpack_unpacked *tree, const void *payload, size_t size, struct error *error)
{
    if (size > MESSAGE_MAX_BYTES)
        return fail(error, "%zu bytes is over the limit of %d", size, MESSAGE_MAX_BYTES);
    if (!declared_sizes_fit(payload, size))
        return fail(error, "not one complete msgpack value");
    size_t offset = 0;
    msgpack_unpacked_init(tree);
    if (msgpack_unpack_next(tree, payload, size, &offset) == MSGPACK_UNPACK_SUCCESS)
        return true;
    msgpack_unpacked_destroy(tree);
    return fail(error, "not msgpack, or nested too deeply");
}
