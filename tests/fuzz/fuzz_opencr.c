/* Fuzzes both ends of the OpenCR's serial link: the driver's reply parser and table decoder, and
 * the emulated board, whose replies must all parse. */
#include "base_d/odometry.h"
#include "base_d/opencr.h"
#include "tools/sim/emulator/fake_opencr.h"

static void parse_as_replies(const uint8_t *bytes, size_t size)
{
    struct rx_buffer buffer = {0};
    struct dynamixel_reply reply;
    for (size_t at = 0; at < size;) {
        at += rx_buffer_add(&buffer, bytes + at, size - at);
        opencr_is_rosserial(buffer.at, buffer.count);
        while (dynamixel_next_reply(&buffer, &reply))
            if (reply.count > sizeof reply.data)
                abort();
    }
}

static void read_as_tables(const uint8_t *bytes, size_t size)
{
    const struct robot_settings robot = {.wheel_separation_m = 0.16, .wheel_speed_mps = 0.21};
    struct odometry odometry = {0};
    struct wheels_message wheels;
    for (size_t at = 0; at + OPENCR_VELOCITY <= size; at += OPENCR_VELOCITY) {
        struct point before = position(odometry.pose);
        if (opencr_decode_wheels(bytes + at, &wheels))
            odometry_update(&odometry, &wheels, (int64_t)at * NS_PER_S / 3000, &robot);
        if (!(distance(before, position(odometry.pose)) < 1.5))
            abort();
    }
}

static void serve_as_request(const uint8_t *bytes, size_t size)
{
    struct fake_opencr board = {{4 + bytes[0] % 2, .battery_v = 12}};
    fake_opencr_boot(&board, -60 * NS_PER_S);
    struct dynamixel_packet request =
        bytes[0] & 2
            ? dynamixel_read(OPENCR_ID, get_u16(bytes + 1), bytes[3])
            : dynamixel_write(OPENCR_ID, get_u16(bytes + 1), bytes + 3, (size - 3) % DXL_MAX_DATA);
    rx_buffer_add(&board.input, request.bytes, request.count);
    fake_opencr_advance(&board, 0);
    struct dynamixel_reply reply;
    if (board.output.count && !dynamixel_next_reply(&board.output, &reply))
        abort();
    rx_buffer_add(&board.input, bytes, size);
    fake_opencr_advance(&board, 10 * NS_PER_S);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    parse_as_replies(bytes, size);
    read_as_tables(bytes, size);
    if (size >= 4)
        serve_as_request(bytes, size);
    return 0;
}
