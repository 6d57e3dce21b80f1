#include "tools/sim/emulator/fake_opencr.h"

enum { ID_AT = 4, LENGTH_AT = 5, BODY_AT = 7, MAX_READ = 1013, MAX_LENGTH = 1024 };
enum { PING = 1, READ = 2, WRITE = 3, STATUS = 0x55, LENGTH_ERROR = 5, FIRST_MENDED_VERSION = 5 };
static const uint8_t START[] = {0xFF, 0xFF, 0xFD, 0x00};

void board_unit_boot(struct board_unit *board, int64_t now_ns)
{
    *board = (struct board_unit){board->wiring};
    firmware_boot(&board->firmware, &board->wiring, now_ns);
}

static void add_byte(struct rx_buffer *window, uint8_t byte)
{
    rx_buffer_add(window, &byte, 1);
}

/* The old engine stuffs in place, and so smears the first FD that it inserts over all the rest. */
static void reply(struct board_unit *board, uint8_t error, const uint8_t *data, size_t count)
{
    struct rx_buffer *packet = &board->held;
    const uint8_t head[] = {board->firmware.table[7], 0, 0, STATUS, error};
    rx_buffer_add(packet, START, sizeof START);
    rx_buffer_add(packet, head, sizeof head);
    bool smeared = false;
    for (size_t i = 0; i < count; i++) {
        add_byte(packet, smeared ? 0xFD : data[i]);
        if (i >= 2 && memcmp(data + i - 2, START, 3) == 0) {
            add_byte(packet, 0xFD);
            smeared = board->wiring.version < FIRST_MENDED_VERSION;
        }
    }
    put_u16(packet->at + LENGTH_AT, (uint32_t)packet->count + 2 - BODY_AT);
    uint8_t check[2];
    put_u16(check, crc(16, 0x8005, packet->at, packet->count));
    rx_buffer_add(packet, check, sizeof check);
}

static void serve(struct board_unit *board, const uint8_t *body, size_t size, int64_t now_ns)
{
    struct firmware *firmware = &board->firmware;
    uint8_t data[MAX_READ];
    if (body[0] == PING) {
        firmware_read(firmware, 0, 2, data);
        firmware_read(firmware, 6, 1, data + 2);
        reply(board, 0, data, 3);
    } else if (body[0] == READ && size == 5 && get_u16(body + 3) <= MAX_READ) {
        firmware_read(firmware, get_u16(body + 1), get_u16(body + 3), data);
        reply(board, 0, data, get_u16(body + 3));
    } else if (body[0] == WRITE && size > 3) {
        reply(
            board,
            firmware_write(firmware, &board->wiring, get_u16(body + 1), body + 3, size - 3, now_ns),
            NULL, 0);
    } else if (body[0] == READ || body[0] == WRITE) {
        reply(board, LENGTH_ERROR, NULL, 0);
    }
}

/* There is no timeout: whatever comes next completes a packet that was cut off. */
static bool take_request(struct board_unit *board, int64_t now_ns)
{
    struct rx_buffer *input = &board->input;
    const uint8_t *packet = input->at;
    while (input->count >= BODY_AT &&
           (memcmp(packet, START, sizeof START) != 0 || get_u16(packet + LENGTH_AT) < 3 ||
            get_u16(packet + LENGTH_AT) > MAX_LENGTH))
        rx_buffer_drop(input, 1);
    size_t size = BODY_AT + (size_t)get_u16(packet + LENGTH_AT);
    if (input->count < BODY_AT || input->count < size)
        return false;
    size_t body_size = size - BODY_AT - 2;
    bool sound = crc(16, 0x8005, packet, size - 2) == get_u16(packet + size - 2);
    bool stuffed = sound && memmem(packet + BODY_AT, body_size, START, 3);
    if (sound && !stuffed && !board->loses_next && packet[ID_AT] == board->firmware.table[7])
        serve(board, packet + BODY_AT, body_size, now_ns);
    board->loses_next = stuffed;
    rx_buffer_drop(input, size);
    return true;
}

/* rosserial takes FF FF for a wrong protocol version, and asks for the time. */
static void answer_as_ros1(struct board_unit *board)
{
    static const uint8_t time_request[16] = {0xFF, 0xFE, 0x08, 0x00, 0xF7, 0x0A, [15] = 0xF5};
    if (memmem(board->input.at, board->input.count, START, 2))
        rx_buffer_add(&board->output, time_request, sizeof time_request);
    board->input.count = 0;
}

void board_unit_advance(struct board_unit *board, int64_t now_ns)
{
    while (now_ns >= board->firmware.busy_until_ns) {
        rx_buffer_add(&board->output, board->held.at, board->held.count);
        board->held.count = 0;
        firmware_advance(&board->firmware, &board->wiring, now_ns);
        if (board->wiring.version == ROS1_FIRMWARE)
            answer_as_ros1(board);
        if (!take_request(board, now_ns))
            return;
    }
}
