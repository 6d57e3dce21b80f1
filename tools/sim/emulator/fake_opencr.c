#include "tools/sim/emulator/fake_opencr.h"

enum { ID_OFFSET = 4, LENGTH_OFFSET = 5, BODY_OFFSET = 7, MAX_READ = 1013, MAX_LENGTH = 1024 };
enum { PING = 1, READ = 2, WRITE = 3, STATUS = 0x55, LENGTH_ERROR = 5 };
enum { CRC_POLYNOMIAL = 0x8005 };
static const uint8_t HEADER[] = {0xFF, 0xFF, 0xFD, 0x00};

void fake_opencr_boot(struct fake_opencr *board, int64_t now_ns)
{
    *board = (struct fake_opencr){board->hardware};
    firmware_boot(&board->firmware, &board->hardware, now_ns);
}

static void add_byte(struct rx_buffer *buffer, uint8_t byte)
{
    rx_buffer_add(buffer, &byte, 1);
}

/* Builds a status packet. Byte stuffing inserts FD after each FF FF FD. The old firmware does this
 * in place, and so overwrites all the remaining data with FD. */
static void reply(struct fake_opencr *board, uint8_t error, const uint8_t *data, size_t count)
{
    struct rx_buffer *packet = &board->pending_reply;
    const uint8_t head[] = {board->firmware.table[ADDR_ID], 0, 0, STATUS, error};
    rx_buffer_add(packet, HEADER, sizeof HEADER);
    rx_buffer_add(packet, head, sizeof head);
    bool corrupted = false;
    for (size_t i = 0; i < count; i++) {
        add_byte(packet, corrupted ? 0xFD : data[i]);
        if (i >= 2 && memcmp(data + i - 2, HEADER, 3) == 0) {
            add_byte(packet, 0xFD);
            corrupted = board->hardware.version < CURRENT_FIRMWARE;
        }
    }
    put_u16(packet->at + LENGTH_OFFSET, (uint32_t)packet->count + 2 - BODY_OFFSET);
    uint8_t checksum[2];
    put_u16(checksum, crc(16, CRC_POLYNOMIAL, packet->at, packet->count));
    rx_buffer_add(packet, checksum, sizeof checksum);
}

/* `body` is the instruction byte and its parameters. Unknown instructions get no reply. */
static void execute_request(struct fake_opencr *board, const uint8_t *body, size_t size,
                            int64_t now_ns)
{
    struct firmware *firmware = &board->firmware;
    uint8_t data[MAX_READ];
    if (body[0] == PING) {
        firmware_read(firmware, ADDR_MODEL_NUMBER, 2, data);
        firmware_read(firmware, ADDR_VERSION, 1, data + 2);
        reply(board, 0, data, 3);
    } else if (body[0] == READ && size == 5 && get_u16(body + 3) <= MAX_READ) {
        firmware_read(firmware, get_u16(body + 1), get_u16(body + 3), data);
        reply(board, 0, data, get_u16(body + 3));
    } else if (body[0] == WRITE && size > 3) {
        reply(board,
              firmware_write(firmware, &board->hardware, get_u16(body + 1), body + 3, size - 3,
                             now_ns),
              NULL, 0);
    } else if (body[0] == READ || body[0] == WRITE) {
        reply(board, LENGTH_ERROR, NULL, 0);
    }
}

/* Returns false if the input holds no complete packet. As on the real board there is no timeout:
 * whatever bytes come next complete a truncated packet. */
static bool process_next_request(struct fake_opencr *board, int64_t now_ns)
{
    struct rx_buffer *input = &board->input;
    const uint8_t *packet = input->at;
    while (input->count >= BODY_OFFSET &&
           (memcmp(packet, HEADER, sizeof HEADER) != 0 || get_u16(packet + LENGTH_OFFSET) < 3 ||
            get_u16(packet + LENGTH_OFFSET) > MAX_LENGTH))
        rx_buffer_drop(input, 1);
    size_t size = BODY_OFFSET + (size_t)get_u16(packet + LENGTH_OFFSET);
    if (input->count < BODY_OFFSET || input->count < size)
        return false;
    size_t body_size = size - BODY_OFFSET - 2;
    bool crc_ok = crc(16, CRC_POLYNOMIAL, packet, size - 2) == get_u16(packet + size - 2);
    bool stuffed = crc_ok && memmem(packet + BODY_OFFSET, body_size, HEADER, 3);
    if (crc_ok && !stuffed && !board->drop_next_request &&
        packet[ID_OFFSET] == board->firmware.table[ADDR_ID])
        execute_request(board, packet + BODY_OFFSET, body_size, now_ns);
    board->drop_next_request = stuffed;
    rx_buffer_drop(input, size);
    return true;
}

/* The ROS 1 firmware (rosserial) reads FF FF as a wrong protocol version, and replies with a time
 * request. */
static void answer_as_ros1(struct fake_opencr *board)
{
    static const uint8_t time_request[16] = {0xFF, 0xFE, 0x08, 0x00, 0xF7, 0x0A, [15] = 0xF5};
    if (memmem(board->input.at, board->input.count, HEADER, 2))
        rx_buffer_add(&board->output, time_request, sizeof time_request);
    board->input.count = 0;
}

static void send_pending_reply(struct fake_opencr *board)
{
    rx_buffer_add(&board->output, board->pending_reply.at, board->pending_reply.count);
    board->pending_reply.count = 0;
}

/* A pass of the main loop serves one request, so a slow pass delays every reply. */
void fake_opencr_advance(struct fake_opencr *board, int64_t now_ns)
{
    struct firmware *firmware = &board->firmware;
    for (bool served = true; served && now_ns >= firmware->busy_until_ns;) {
        send_pending_reply(board);
        firmware_advance(firmware, &board->hardware, now_ns);
        if (board->hardware.version == ROS1_FIRMWARE)
            answer_as_ros1(board);
        served = process_next_request(board, now_ns);
        if (now_ns >= firmware->busy_until_ns) { /* no calibration has begun */
            send_pending_reply(board);
            firmware->busy_until_ns = now_ns + firmware_servo_delay_ns(firmware);
        }
    }
}
