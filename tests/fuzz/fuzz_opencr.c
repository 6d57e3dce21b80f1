/* Both ends of the OpenCR's line on any bytes: the driver's parser and its reading of the table,
 * and the emulated board, each of whose replies must parse. */
#include "base_d/odometry.h"
#include "base_d/opencr.h"
#include "tools/sim/emulator/fake_opencr.h"

static void parse_as_replies(const uint8_t *bytes, size_t size)
{
    struct rx_buffer window = {0};
    struct dxl_reply reply;
    for (size_t at = 0; at < size;) {
        at += rx_buffer_add(&window, bytes + at, size - at);
        opencr_speaks_rosserial(window.at, window.count);
        while (dxl_take_reply(&window, &reply))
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
        if (opencr_wheels(bytes + at, &wheels))
            odometry_take(&odometry, &wheels, (int64_t)at * NS_PER_S / 3000, &robot);
        if (!(distance(before, position(odometry.pose)) < 1.5))
            abort();
    }
}

static void serve_as_request(const uint8_t *bytes, size_t size)
{
    struct board_unit board = {{4 + bytes[0] % 2, .battery_v = 12}};
    board_unit_boot(&board, -60 * NS_PER_S);
    struct dxl_packet request = bytes[0] & 2 ? dxl_read(OPENCR_ID, get_u16(bytes + 1), bytes[3])
                                             : dxl_write(OPENCR_ID, get_u16(bytes + 1), bytes + 3,
                                                         (size - 3) % DXL_MAX_DATA);
    rx_buffer_add(&board.input, request.bytes, request.count);
    board_unit_advance(&board, 0);
    struct dxl_reply reply;
    if (board.output.count && !dxl_take_reply(&board.output, &reply))
        abort();
    rx_buffer_add(&board.input, bytes, size);
    board_unit_advance(&board, 10 * NS_PER_S);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    parse_as_replies(bytes, size);
    read_as_tables(bytes, size);
    if (size >= 4)
        serve_as_request(bytes, size);
    return 0;
}
