/* msgpack-c allocates for whatever count a message declares, so the bytes are walked first. */
#include "common/messages/codec.h"

/* What follows each first byte from 0xC0 to 0xDF: a length of so many bytes, then fixed bytes,
 * then for each unit of that length either one byte (values = 0) or so many values. */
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

static bool counts_fit(const uint8_t *bytes, size_t size)
{
    uint64_t at = 0, owed = 1;
    while (owed > 0) {
        if (at >= size || owed > size - at)
            return false;
        uint8_t first = bytes[at++];
        owed--;
        if (first < 0x80 || first >= 0xE0)
            continue;
        if (first < 0xA0) {
            owed += (first & 0x0FU) * (first < 0x90 ? UINT64_C(2) : 1);
        } else if (first < 0xC0) {
            at += first & 0x1FU;
        } else {
            uint64_t length = 0, values = LAYOUT[first - 0xC0].values;
            for (int i = 0; i < LAYOUT[first - 0xC0].length_bytes; i++, at++)
                length = length << 8 | (at < size ? bytes[at] : 0);
            at += LAYOUT[first - 0xC0].fixed_bytes + (values ? 0 : length);
            owed += values * length;
        }
    }
    return at == size;
}

bool payload_unpack(msgpack_unpacked *tree, const void *payload, size_t size, struct error *error)
{
    if (size > MESSAGE_MAX_BYTES)
        return fail(error, "%zu bytes is over the limit of %d", size, MESSAGE_MAX_BYTES);
    if (!counts_fit(payload, size))
        return fail(error, "not one whole msgpack value");
    size_t offset = 0;
    msgpack_unpacked_init(tree);
    if (msgpack_unpack_next(tree, payload, size, &offset) == MSGPACK_UNPACK_SUCCESS)
        return true;
    msgpack_unpacked_destroy(tree);
    return fail(error, "not msgpack, or nested too deeply");
}
