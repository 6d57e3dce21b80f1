/* Tests the emulated devices against published byte sequences, without using our own decoders. */
#include "tests/support/unit.h"
#include "tests/support/wire.h"
#include "tools/sim/emulator/fake_opencr.h"
#include "tools/sim/emulator/lidar_packets.h"

static struct fake_opencr board;
static int64_t now_ns;

TEST(lidar_packets_match_the_test_vectors)
{
    uint8_t bytes[LIDAR_MAX_BYTES];
    struct lidar_packet lds01 = {
        301.1 / 60,
        6,
        11,
        0,
        6,
        {{139, 8880}, {137, 12332}, {138, 10050}, {140, 8508}, {152, 3782}, {164, 5695}}};
    assert_bytes(bytes, lidar_packets_encode_lds01(&lds01, bytes), LDS01_VECTOR);
    struct lidar_packet lds02 = {2152.0 / 360,
                                 324.27,
                                 334.70,
                                 6714,
                                 12,
                                 {{224, 228},
                                  {220, 226},
                                  {217, 229},
                                  {213, 227},
                                  {211, 228},
                                  {208, 233},
                                  {205, 228},
                                  {202, 226},
                                  {199, 233},
                                  {197, 229},
                                  {194, 229},
                                  {192, 229}}};
    assert_bytes(bytes, lidar_packets_encode_lds02(&lds02, bytes), LDS02_VECTOR);
    assert_bytes(
        bytes,
        lidar_packets_encode_lds03(&(struct lidar_packet){10, 0, 0, 0, 1, {{1000, 104}}}, bytes),
        LDS03_TURN_START);
    struct rx_buffer real = hex(LDS03_VECTOR);
    struct lidar_packet lds03 = {10, 223.578, 236.922, 0, 25};
    for (size_t k = 0; k < 25; k++) {
        const uint8_t *b = real.at + 10 + 3 * k;
        lds03.samples[k] =
            (struct lidar_sample){64U * b[2] + (b[1] >> 2), 64U * (b[1] & 3) + (b[0] >> 2)};
    }
    assert_int_equal(lds03.samples[1].distance_mm, 650);
    assert_int_equal(lds03.samples[1].intensity, 203);
    assert_bytes(bytes, lidar_packets_encode_lds03(&lds03, bytes), LDS03_VECTOR);
    struct lidar_packet rplidar = {.count = 1, .samples = {{284, 15, 5.203}}};
    assert_int_equal(lidar_packets_encode_rplidar(&rplidar, bytes), 5);
    assert_memory_equal(bytes, hex(RPLIDAR_SAMPLES).at, 5);
}

static void wait_for(double span_s)
{
    for (int64_t end_ns = now_ns + nanoseconds(span_s); now_ns < end_ns;)
        fake_opencr_advance(&board, now_ns += NS_PER_S / 100);
}

static void boot(int version)
{
    board.hardware = (struct board_hardware){version, .battery_v = 12};
    fake_opencr_boot(&board, now_ns);
    wait_for(8.1);
}

static void send_bytes(struct rx_buffer request)
{
    board.output.count = 0;
    rx_buffer_add(&board.input, request.at, request.count);
    fake_opencr_advance(&board, now_ns);
}

static void assert_answer(const char *request, const char *reply)
{
    send_bytes(hex(request));
    assert_bytes(board.output.at, board.output.count, reply);
}

/* Adds the header, the length and the CRC. */
static void send_request(uint8_t id, const char *body_text)
{
    struct rx_buffer packet = hex("FF FF FD 00 00 00 00"), body = hex(body_text);
    packet.at[4] = id;
    put_u16(packet.at + 5, (uint32_t)body.count + 2);
    rx_buffer_add(&packet, body.at, body.count);
    put_u16(packet.at + packet.count, crc(16, 0x8005, packet.at, packet.count));
    packet.count += 2;
    send_bytes(packet);
}

static void assert_goals(int left, int right)
{
    assert_int_equal(board.firmware.goals[0], left);
    assert_int_equal(board.firmware.goals[1], right);
}

TEST(the_board_matches_the_test_vectors)
{
    boot(5);
    assert_answer(OPENCR_PING, OPENCR_PONG);
    assert_answer(OPENCR_READ_MODEL, OPENCR_BURGER);
    send_bytes(hex(OPENCR_READ_BLOCK));
    assert_int_equal(board.output.count, 183);
    assert_answer(OPENCR_BEAT, OPENCR_WRITTEN);
    assert_answer(OPENCR_DRIVE, OPENCR_WRITTEN);
    wait_for(0.03);
    assert_goals(176, 75);
    for (int version = 4; version <= 5; version++) {
        boot(version);
        board.firmware.tick_origins[0] = 1000;
        board.firmware.tick_origins[1] = -2045;
        wait_for(0.03);
        assert_answer(OPENCR_READ_TICKS, version == 5 ? OPENCR_TICKS : OPENCR_CORRUPT_TICKS);
    }
    boot(ROS1_FIRMWARE);
    assert_answer(OPENCR_PING, "FF FE 08 00 F7 0A 00 08x00 F5");
}

TEST(the_board_departs_from_the_manual_as_the_real_one_does)
{
    boot(5);
    assert_answer("FF FF FD 00 C8 03 00 01 3B FB", "");
    send_request(0xFE, "01");
    send_request(1, "01");
    send_request(200, "08");
    assert_int_equal(board.output.count, 0);
    send_request(200, "02 01 00 08 00"); /* half of the model number, and the gap at 8 */
    assert_bytes(board.output.at + 8, board.output.count - 10, "00 00 01 00 00 00 05 C8 00");
    send_request(200, "03 02 00 02 00 00 00");
    assert_int_equal(board.output.at[8], 7);
    assert_answer("FF FF FD 00 C8 1D 00 03 96 00 0A", "");
    assert_answer(OPENCR_PING, "");
    assert_answer("64x00 " OPENCR_PING, OPENCR_PONG);
    send_request(200, "03 96 00 FF FF FD FD 00");
    assert_int_equal(board.output.count, 0);
    assert_answer(OPENCR_PING, "");
    assert_answer(OPENCR_PING, OPENCR_PONG);
}

TEST(only_a_changing_heartbeat_keeps_the_wheels_going)
{
    boot(5);
    send_bytes(hex(OPENCR_DRIVE " " OPENCR_BEAT)); /* too early */
    wait_for(0.1);
    assert_goals(0, 0);
    send_bytes(hex(OPENCR_DRIVE " " OPENCR_BEAT));
    wait_for(0.38);
    assert_goals(176, 75);
    wait_for(0.05);
    assert_goals(0, 0);
    send_request(200, "03 13 00 02");
    wait_for(0.1);
    assert_goals(0, 0);
    assert_int_equal(board.firmware.table[150], 10);
    send_request(200, "03 0E 00 01");
    send_bytes(hex(OPENCR_DRIVE));
    wait_for(5);
    assert_goals(176, 75); /* the debug mode */
}

TEST(a_servo_ignores_a_goal_above_265)
{
    boot(5);
    send_bytes(hex(OPENCR_BEAT " " OPENCR_DRIVE));
    wait_for(0.03);
    send_request(200, "03 96 00 16 23x00");
    wait_for(0.03);
    assert_goals(176, 75);
    send_request(200, "03 96 00 15 19x00 32 00 00 00");
    wait_for(0.03);
    assert_goals(214, 75);
}

TEST(a_calibration_blocks_and_mistakes_motion_for_bias)
{
    boot(5);
    board.hardware.turn_rad_s = 0.5;
    send_request(200, "03 3B 00 01");
    wait_for(2.5);
    assert_int_equal(board.output.count, 0);
    wait_for(0.1);
    assert_bytes(board.output.at, board.output.count, OPENCR_WRITTEN);
    assert_near(board.firmware.gyro_bias_rad_s, 0.5, 0);
}

TEST(a_hold_of_sw2_turns_the_robot_without_any_heartbeat)
{
    boot(5);
    board.hardware.buttons[1] = true;
    wait_for(2.9);
    assert_goals(0, 0);
    wait_for(0.2);
    board.hardware.buttons[1] = false;
    wait_for(4.2);
    assert_goals(70, -70);
    wait_for(0.4);
    assert_goals(0, 0);
}

TEST(a_servo_without_power_or_cable_delays_every_reply)
{
    for (int flat = 0; flat < 2; flat++) {
        boot(5);
        board.hardware.battery_v = flat ? 10.8 : 12;
        board.hardware.unplugged_servos = flat ? 0 : 2;
        wait_for(7);
        send_bytes(hex(OPENCR_PING " " OPENCR_PING));
        while (!board.output.count)
            wait_for(0.01);
        wait_for(0.53);
        assert_bytes(board.output.at, board.output.count, OPENCR_PONG);
        wait_for(0.03);
        assert_bytes(board.output.at, board.output.count, OPENCR_PONG " " OPENCR_PONG);
        assert_int_equal(board.firmware.table[ADDR_TORQUE], 0);
        assert_int_equal(get_u32(board.firmware.table + ADDR_BATTERY_VOLTAGE), flat ? 1080 : 1200);
    }
}

TEST(an_overloaded_servo_stays_off_though_its_torque_briefly_reads_on)
{
    boot(5);
    board.hardware.overloaded_servos = 1;
    send_bytes(hex(OPENCR_BEAT " " OPENCR_DRIVE));
    wait_for(0.03);
    send_request(200, "03 95 00 01");
    assert_int_equal(board.firmware.table[ADDR_TORQUE], 1);
    wait_for(0.03);
    assert_int_equal(board.firmware.table[ADDR_TORQUE], 0);
    assert_goals(0, 75);
}

TEST(servos_that_are_fitted_wrongly_move_the_robot_wrongly)
{
    /* The command is 0.1 m/s and -0.5 rad/s. */
    const struct {
        bool swapped;
        unsigned reversed;
        struct drive_message motion;
    } cases[] = {{true, 0, {-0.1, -0.5}}, {true, 3, {0.1, 0.5}}, {false, 1, {-0.04, 1.24}}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        boot(5);
        board.hardware.servos_swapped = cases[i].swapped;
        board.hardware.reversed_servos = cases[i].reversed;
        send_bytes(hex(OPENCR_BEAT " " OPENCR_DRIVE));
        wait_for(0.03);
        struct drive_message motion = firmware_drive(&board.firmware, &board.hardware);
        assert_near(motion.speed_mps, cases[i].motion.speed_mps, 0.002);
        assert_near(motion.turn_rps, cases[i].motion.turn_rps, 0.01);
    }
}

TEST(a_dead_imu_keeps_its_last_heading)
{
    boot(5);
    board.hardware.truth.yaw = 1;
    wait_for(0.03);
    board.hardware.imu_dead = true;
    board.hardware.truth.yaw = 2;
    wait_for(0.03);
    assert_near(get_f32(board.firmware.table + ADDR_QUATERNION_W), cos(0.5), 1e-6);
}

RUN_TESTS(cmocka_unit_test(a_servo_without_power_or_cable_delays_every_reply),
          cmocka_unit_test(an_overloaded_servo_stays_off_though_its_torque_briefly_reads_on),
          cmocka_unit_test(servos_that_are_fitted_wrongly_move_the_robot_wrongly),
          cmocka_unit_test(a_dead_imu_keeps_its_last_heading),
          cmocka_unit_test(lidar_packets_match_the_test_vectors),
          cmocka_unit_test(the_board_matches_the_test_vectors),
          cmocka_unit_test(the_board_departs_from_the_manual_as_the_real_one_does),
          cmocka_unit_test(only_a_changing_heartbeat_keeps_the_wheels_going),
          cmocka_unit_test(a_servo_ignores_a_goal_above_265),
          cmocka_unit_test(a_calibration_blocks_and_mistakes_motion_for_bias),
          cmocka_unit_test(a_hold_of_sw2_turns_the_robot_without_any_heartbeat))
