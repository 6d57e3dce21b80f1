/* Helpers for binary serial protocols: little-endian fields, a CRC, and a receive buffer in which a
 * parser searches for packets. */
#pragma once
#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Reads a little-endian 16-bit integer. */
static inline uint16_t get_u16(const uint8_t *at)
{
    return (uint16_t)(at[0] | at[1] << 8);
}

/* Reads a little-endian 32-bit integer. */
static inline uint32_t get_u32(const uint8_t *at)
{
    return get_u16(at) | (uint32_t)get_u16(at + 2) << 16;
}

/* Reads a little-endian IEEE 754 single-precision number. */
static inline float get_f32(const uint8_t *at)
{
    uint32_t bits = get_u32(at);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Writes the low 16 bits of `value`, little-endian. */
static inline void put_u16(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

/* Writes a little-endian 32-bit integer. */
static inline void put_u32(uint8_t *at, uint32_t value)
{
    put_u16(at, value);
    put_u16(at + 2, value >> 16);
}

/* Writes `value` as a little-endian IEEE 754 single-precision number. */
static inline void put_f32(uint8_t *at, double value)
{
    float single = (float)value;
    uint32_t bits;
    memcpy(&bits, &single, sizeof bits);
    put_u32(at, bits);
}

/* Computes a cyclic redundancy check of `width` bits (8 or 16): most significant bit first, initial
 * value 0, no final XOR. */
static inline uint16_t crc(unsigned width, unsigned polynomial, const uint8_t *bytes, size_t count)
{
    unsigned checksum = 0, top_bit = 1U << (width - 1);
    for (size_t i = 0; i < count; i++) {
        checksum ^= (unsigned)bytes[i] << (width - 8);
        for (int bit = 0; bit < 8; bit++)
            checksum = (checksum & top_bit) ? (checksum << 1) ^ polynomial : checksum << 1;
    }
    return (uint16_t)(checksum & (2 * top_bit - 1));
}

/* Received bytes that have not been parsed yet. A zeroed buffer is empty. It is larger than the
 * longest packet of any supported device. */
struct rx_buffer {
    uint8_t at[2048];
    size_t count;
};

/* Appends as many of the bytes as fit, and returns their number. */
static inline size_t rx_buffer_add(struct rx_buffer *buffer, const uint8_t *bytes, size_t count)
{
    size_t space = sizeof buffer->at - buffer->count;
    size_t taken = count < space ? count : space;
    if (taken)
        memcpy(buffer->at + buffer->count, bytes, taken);
    buffer->count += taken;
    return taken;
}

/* Removes the first `count` bytes, which the buffer must hold. */
static inline void rx_buffer_drop(struct rx_buffer *buffer, size_t count)
{
    assert(count <= buffer->count);
    buffer->count -= count;
    memmove(buffer->at, buffer->at + count, buffer->count);
}
