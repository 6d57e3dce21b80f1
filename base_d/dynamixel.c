#include "base_d/dynamixel.h"

#include <assert.h>

enum { ID_OFFSET = 4, LENGTH_OFFSET = 5, INSTRUCTION_OFFSET = 7, CRC_BYTES = 2 };
enum { STATUS_INSTRUCTION = 0x55, STUFFING = 0xFD, CRC_POLYNOMIAL = 0x8005 };
static const uint8_t HEADER[] = {0xFF, 0xFF, 0xFD, 0x00};

static uint16_t packet_crc(const uint8_t *bytes, size_t count)
{
    return crc(16, CRC_POLYNOMIAL, bytes, count);
}

/* Whether the three bytes that end at index `last` look like the start of a header. The protocol
 * inserts a stuffing byte after such bytes. */
static bool ends_like_header(const uint8_t *packet, size_t last)
{
    return last >= INSTRUCTION_OFFSET + 2 && memcmp(packet + last - 2, HEADER, 3) == 0;
}

static struct dynamixel_packet build_request(uint8_t id, const uint8_t *body, size_t count)
{
    struct dynamixel_packet packet = {{0xFF, 0xFF, 0xFD, 0x00, id}, INSTRUCTION_OFFSET};
    for (size_t i = 0; i < count; i++) {
        packet.bytes[packet.count++] = body[i];
        if (ends_like_header(packet.bytes, packet.count - 1))
            packet.bytes[packet.count++] = STUFFING;
    }
    put_u16(packet.bytes + LENGTH_OFFSET,
            (uint32_t)(packet.count - INSTRUCTION_OFFSET + CRC_BYTES));
    put_u16(packet.bytes + packet.count, packet_crc(packet.bytes, packet.count));
    packet.count += CRC_BYTES;
    return packet;
}

struct dynamixel_packet dynamixel_ping(uint8_t id)
{
    return build_request(id, (const uint8_t[]){DXL_PING}, 1);
}

struct dynamixel_packet dynamixel_read(uint8_t id, uint16_t address, uint16_t count)
{
    uint8_t body[5] = {DXL_READ};
    put_u16(body + 1, address);
    put_u16(body + 3, count);
    return build_request(id, body, sizeof body);
}

struct dynamixel_packet dynamixel_write(uint8_t id, uint16_t address, const uint8_t *data,
                                        size_t count)
{
    assert(count <= DXL_MAX_DATA);
    uint8_t body[3 + DXL_MAX_DATA] = {DXL_WRITE};
    put_u16(body + 1, address);
    memcpy(body + 3, data, count);
    return build_request(id, body, 3 + count);
}

/* The size in bytes of the reply that starts at `head`, or 0 if no reply starts there. */
static size_t packet_size(const uint8_t *head)
{
    size_t size = INSTRUCTION_OFFSET + (size_t)get_u16(head + LENGTH_OFFSET);
    bool valid = memcmp(head, HEADER, sizeof HEADER) == 0 &&
                 head[INSTRUCTION_OFFSET] == STATUS_INSTRUCTION &&
                 size >= INSTRUCTION_OFFSET + 2 + CRC_BYTES && size <= DXL_MAX_PACKET;
    return valid ? size : 0;
}

static void unstuff(const uint8_t *packet, size_t size, struct dynamixel_reply *reply)
{
    reply->id = packet[ID_OFFSET];
    reply->error = packet[INSTRUCTION_OFFSET + 1];
    reply->count = 0;
    for (size_t i = INSTRUCTION_OFFSET + 2; i < size - CRC_BYTES; i++)
        if (packet[i] != STUFFING || !ends_like_header(packet, i - 1))
            reply->data[reply->count++] = packet[i];
}

/* The search continues past an incomplete packet, because its remaining bytes may never arrive. */
bool dynamixel_next_reply(struct rx_buffer *buffer, struct dynamixel_reply *reply)
{
    for (size_t start = 0; start + INSTRUCTION_OFFSET < buffer->count; start++) {
        const uint8_t *packet = buffer->at + start;
        size_t size = packet_size(packet);
        if (size && start + size <= buffer->count &&
            packet_crc(packet, size - CRC_BYTES) == get_u16(packet + size - CRC_BYTES)) {
            unstuff(packet, size, reply);
            rx_buffer_drop(buffer, start + size);
            return true;
        }
    }
    if (buffer->count > DXL_MAX_PACKET)
        rx_buffer_drop(buffer, buffer->count - DXL_MAX_PACKET);
    return false;
}
