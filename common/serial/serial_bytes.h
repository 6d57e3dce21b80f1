/* Little-endian fields, and a window on a stream of bytes for a parser to look through. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline uint16_t get_u16(const uint8_t *at)
{
    return (uint16_t)(at[0] | at[1] << 8);
}

static inline uint32_t get_u32(const uint8_t *at)
{
    return get_u16(at) | (uint32_t)get_u16(at + 2) << 16;
}

static inline float get_f32(const uint8_t *at)
{
    uint32_t bits = get_u32(at);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline void put_u16(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
}

static inline void put_u32(uint8_t *at, uint32_t value)
{
    put_u16(at, value);
    put_u16(at + 2, value >> 16);
}

static inline void put_f32(uint8_t *at, double value)
{
    float single = (float)value;
    uint32_t bits;
    memcpy(&bits, &single, sizeof bits);
    put_u32(at, bits);
}

/* Most significant bit first, from 0, with no final XOR; `width` is 8 or 16. */
static inline uint16_t crc(unsigned width, unsigned polynomial, const uint8_t *bytes, size_t count)
{
    unsigned sum = 0, top = 1U << (width - 1);
    for (size_t i = 0; i < count; i++) {
        sum ^= (unsigned)bytes[i] << (width - 8);
        for (int bit = 0; bit < 8; bit++)
            sum = sum & top ? sum << 1 ^ polynomial : sum << 1;
    }
    return (uint16_t)(sum & (2 * top - 1));
}

/* Zeroed, it is empty. It holds more than the longest packet of any device. */
struct rx_buffer {
    uint8_t at[2048];
    size_t count;
};

/* Returns how many fitted. */
static inline size_t rx_buffer_add(struct rx_buffer *window, const uint8_t *bytes, size_t count)
{
    size_t room = sizeof window->at - window->count, taken = count < room ? count : room;
    if (taken)
        memcpy(window->at + window->count, bytes, taken);
    window->count += taken;
    return taken;
}

static inline void rx_buffer_drop(struct rx_buffer *window, size_t count)
{
    window->count -= count;
    memmove(window->at, window->at + count, window->count);
}
