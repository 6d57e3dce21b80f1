#include "base_d/dynamixel.h"

enum { ID = 4, LENGTH = 5, INSTRUCTION = 7, CRC_BYTES = 2, STATUS = 0x55, STUFFING = 0xFD };
static const uint8_t HEADER[] = {0xFF, 0xFF, 0xFD, 0x00};

static uint16_t packet_crc(const uint8_t *bytes, size_t count)
{
    return crc(16, 0x8005, bytes, count);
}

/* Whether the three bytes up to and including `last` would pass for the start of a header. */
static bool ends_like_header(const uint8_t *packet, size_t last)
{
    return last >= INSTRUCTION + 2 && memcmp(packet + last - 2, HEADER, 3) == 0;
}

static struct dxl_packet request(uint8_t id, const uint8_t *body, size_t count)
{
    struct dxl_packet packet = {{0xFF, 0xFF, 0xFD, 0x00, id}, INSTRUCTION};
    for (size_t i = 0; i < count; i++) {
        packet.bytes[packet.count++] = body[i];
        if (ends_like_header(packet.bytes, packet.count - 1))
            packet.bytes[packet.count++] = STUFFING;
    }
    put_u16(packet.bytes + LENGTH, (uint32_t)(packet.count - INSTRUCTION + CRC_BYTES));
    put_u16(packet.bytes + packet.count, packet_crc(packet.bytes, packet.count));
    packet.count += CRC_BYTES;
    return packet;
}

struct dxl_packet dxl_ping(uint8_t id)
{
    return request(id, (const uint8_t[]){DXL_PING}, 1);
}

struct dxl_packet dxl_read(uint8_t id, uint16_t address, uint16_t count)
{
    uint8_t body[5] = {DXL_READ};
    put_u16(body + 1, address);
    put_u16(body + 3, count);
    return request(id, body, sizeof body);
}

struct dxl_packet dxl_write(uint8_t id, uint16_t address, const uint8_t *data, size_t count)
{
    uint8_t body[3 + DXL_MAX_DATA] = {DXL_WRITE};
    put_u16(body + 1, address);
    memcpy(body + 3, data, count);
    return request(id, body, 3 + count);
}

/* The size of a reply that starts with these bytes; 0 if none does. */
static size_t measure(const uint8_t *head)
{
    size_t size = INSTRUCTION + (size_t)get_u16(head + LENGTH);
    bool fits = memcmp(head, HEADER, sizeof HEADER) == 0 && head[INSTRUCTION] == STATUS &&
                size >= INSTRUCTION + 2 + CRC_BYTES && size <= DXL_MAX_PACKET;
    return fits ? size : 0;
}

static void unstuff(const uint8_t *packet, size_t size, struct dxl_reply *reply)
{
    reply->id = packet[ID];
    reply->error = packet[INSTRUCTION + 1];
    reply->count = 0;
    for (size_t i = INSTRUCTION + 2; i < size - CRC_BYTES; i++)
        if (packet[i] != STUFFING || !ends_like_header(packet, i - 1))
            reply->data[reply->count++] = packet[i];
}

/* Looks past a packet that is still unfinished: it may be one that was cut off. */
bool dxl_take_reply(struct rx_buffer *window, struct dxl_reply *reply)
{
    for (size_t start = 0; start + INSTRUCTION < window->count; start++) {
        const uint8_t *packet = window->at + start;
        size_t size = measure(packet);
        if (size && start + size <= window->count &&
            packet_crc(packet, size - CRC_BYTES) == get_u16(packet + size - CRC_BYTES)) {
            unstuff(packet, size, reply);
            rx_buffer_drop(window, start + size);
            return true;
        }
    }
    if (window->count > DXL_MAX_PACKET)
        rx_buffer_drop(window, window->count - DXL_MAX_PACKET);
    return false;
}
