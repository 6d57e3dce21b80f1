/* DYNAMIXEL Protocol 2.0, the host's side. */
#pragma once
#include "common/serial/serial_bytes.h"

#include <stdbool.h>

enum dxl_instruction { DXL_PING = 1, DXL_READ = 2, DXL_WRITE = 3 };
enum { DXL_MAX_DATA = 256, DXL_MAX_PACKET = 2 * DXL_MAX_DATA };

struct dxl_packet {
    uint8_t bytes[DXL_MAX_PACKET];
    size_t count;
};

struct dxl_reply {
    uint8_t id, error;
    uint8_t data[DXL_MAX_PACKET];
    size_t count;
};

struct dxl_packet dxl_ping(uint8_t id);
struct dxl_packet dxl_read(uint8_t id, uint16_t address, uint16_t count);
/* At most DXL_MAX_DATA bytes. */
struct dxl_packet dxl_write(uint8_t id, uint16_t address, const uint8_t *data, size_t count);

/* Takes the next reply with a good CRC out of the window, and all that came before it. */
bool dxl_take_reply(struct rx_buffer *window, struct dxl_reply *reply);
