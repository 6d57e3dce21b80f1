/* The host side of ROBOTIS's DYNAMIXEL Protocol 2.0: builds instruction packets and parses status
 * packets (replies), with byte stuffing and CRC. It does no I/O. */
#pragma once
#include "common/serial/serial_bytes.h"

#include <stdbool.h>

enum dynamixel_instruction { DXL_PING = 1, DXL_READ = 2, DXL_WRITE = 3 };
enum { DXL_MAX_DATA = 256, DXL_MAX_PACKET = 2 * DXL_MAX_DATA }; /* bytes */

/* A complete instruction packet, ready to send. */
struct dynamixel_packet {
    uint8_t bytes[DXL_MAX_PACKET];
    size_t count;
};

struct dynamixel_reply {
    uint8_t id, error;
    uint8_t data[DXL_MAX_PACKET]; /* the parameters, with the stuffing removed */
    size_t count;
};

/* Builds a request for the model number and firmware version of device `id`. */
struct dynamixel_packet dynamixel_ping(uint8_t id);

/* Builds a request to read `count` bytes of the control table, starting at `address`. */
struct dynamixel_packet dynamixel_read(uint8_t id, uint16_t address, uint16_t count);

/* Builds a request to write `count` bytes, at most DXL_MAX_DATA, to the control table. */
struct dynamixel_packet dynamixel_write(uint8_t id, uint16_t address, const uint8_t *data,
                                        size_t count);

/* Finds the next reply with a correct CRC, and removes it and all earlier bytes from `buffer`.
 * Returns false if there is no complete reply yet. */
bool dynamixel_next_reply(struct rx_buffer *buffer, struct dynamixel_reply *reply);
