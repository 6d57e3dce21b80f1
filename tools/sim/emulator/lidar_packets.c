#include "tools/sim/emulator/lidar_packets.h"

#include "common/serial/serial_bytes.h"

#include <math.h>

static uint32_t whole(double value)
{
    return (uint32_t)lround(value);
}

size_t pack_lds01(const struct beam_reading *reading, uint8_t *bytes)
{
    memset(bytes, 0, 42);
    bytes[0] = 0xFA;
    bytes[1] = (uint8_t)(0xA0 + whole(reading->first_deg / 6) % 60);
    put_u16(bytes + 2, whole(reading->turn_rate_hz * 600));
    for (size_t k = 0; k < 6; k++) {
        put_u16(bytes + 4 + 6 * k, reading->echoes[k].intensity);
        put_u16(bytes + 6 + 6 * k, reading->echoes[k].distance_mm);
    }
    unsigned sum = 0;
    for (size_t i = 0; i < 40; i++)
        sum += bytes[i];
    bytes[40] = bytes[41] = (uint8_t)(0xFF - sum % 256);
    return 42;
}

size_t pack_lds02(const struct beam_reading *reading, uint8_t *bytes)
{
    put_u16(bytes, 0x2C54);
    put_u16(bytes + 2, whole(reading->turn_rate_hz * 360));
    put_u16(bytes + 4, whole(reading->first_deg * 100) % 36000);
    for (size_t k = 0; k < 12; k++) {
        put_u16(bytes + 6 + 3 * k, reading->echoes[k].distance_mm);
        bytes[8 + 3 * k] = (uint8_t)reading->echoes[k].intensity;
    }
    put_u16(bytes + 42, whole(reading->last_deg * 100) % 36000);
    put_u16(bytes + 44, reading->time_ms % 30000);
    bytes[46] = (uint8_t)crc(8, 0x4D, bytes, 46);
    return 47;
}

size_t pack_lds03(const struct beam_reading *reading, uint8_t *bytes)
{
    uint32_t kind = reading->count == 1 ? whole(reading->turn_rate_hz * 10) << 1 | 1 : 0;
    const uint32_t head[] = {0x55AA, kind | (uint32_t)reading->count << 8,
                             whole(reading->first_deg * 64) % (360 * 64) << 1 | 1,
                             whole(reading->last_deg * 64) % (360 * 64) << 1 | 1};
    uint32_t check = 0;
    for (size_t i = 0; i < 4; i++) {
        put_u16(bytes + 2 * i, head[i]);
        check ^= head[i];
    }
    for (size_t k = 0; k < reading->count; k++) {
        struct echo echo = reading->echoes[k];
        uint32_t low = (echo.intensity & 63) << 2,
                 rest = echo.distance_mm << 2 | echo.intensity >> 6;
        bytes[10 + 3 * k] = (uint8_t)low;
        put_u16(bytes + 11 + 3 * k, rest);
        check ^= low ^ rest;
    }
    put_u16(bytes + 8, check);
    return 10 + 3 * reading->count;
}
