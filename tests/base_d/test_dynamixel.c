#include "base_d/opencr.h"
#include "common/util/random.h"
#include "tests/support/unit.h"
#include "tests/support/wire.h"

static void assert_request(struct dynamixel_packet packet, const char *text)
{
    assert_bytes(packet.bytes, packet.count, text);
}

static void assert_reply(const char *text, int id, const char *data)
{
    struct rx_buffer buffer = hex(text);
    struct dynamixel_reply reply;
    assert_true(dynamixel_next_reply(&buffer, &reply));
    assert_int_equal(reply.id, id);
    assert_int_equal(reply.error, 0);
    assert_bytes(reply.data, reply.count, data);
    assert_int_equal(buffer.count, 0);
}

static struct dynamixel_packet velocity_request(uint32_t robot, double speed_mps, double turn_rad_s)
{
    uint8_t data[OPENCR_VELOCITY_BYTES];
    opencr_encode_velocity(opencr_robot(robot), (struct drive_message){speed_mps, turn_rad_s},
                           data);
    return dynamixel_write(OPENCR_ID, OPENCR_VELOCITY, data, sizeof data);
}

TEST(requests_match_the_test_vectors)
{
    assert_request(dynamixel_ping(1), "FF FF FD 00 01 03 00 01 19 4E");
    assert_request(dynamixel_read(1, 132, 4), "FF FF FD 00 01 07 00 02 84 00 04 00 1D 15");
    assert_request(dynamixel_write(1, 116, (const uint8_t[]){0, 2, 0, 0}, 4),
                   "FF FF FD 00 01 09 00 03 74 00 00 02 00 00 CA 89");
    assert_request(dynamixel_ping(OPENCR_ID), OPENCR_PING);
    assert_request(dynamixel_read(OPENCR_ID, 0, 10), OPENCR_READ_MODEL);
    assert_request(dynamixel_write(OPENCR_ID, OPENCR_HEARTBEAT, (const uint8_t[]){1}, 1),
                   OPENCR_BEAT);
    assert_request(velocity_request(1, 0.096, -0.504), OPENCR_DRIVE);
    assert_request(dynamixel_read(OPENCR_ID, 10, 172), OPENCR_READ_BLOCK);
    assert_request(dynamixel_read(OPENCR_ID, OPENCR_LEFT_TICKS, 8), OPENCR_READ_TICKS);
}

TEST(replies_match_the_test_vectors)
{
    assert_reply("FF FF FD 00 01 07 00 55 00 06 04 26 65 5D", 1, "06 04 26");
    assert_reply("FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0", 1, "A6 00 00 00");
    assert_reply("FF FF FD 00 01 04 00 55 00 A1 0C", 1, "");
    assert_reply(OPENCR_PONG, 200, "00 50 05");
    assert_reply(OPENCR_BURGER, 200, "00 50 01 00 00 00 05 C8 00 02");
    assert_reply(OPENCR_WRITTEN, 200, "");
    assert_reply(OPENCR_TICKS, 200, "18 FC FF FF FD 07 00 00");
    assert_reply(OPENCR_CORRUPT_TICKS, 200, "18 FC FF FF FD FD FD FD");
}

/* A write request becomes a valid reply when its instruction byte and its CRC are changed. */
TEST(any_data_survives_stuffing_noise_and_cut_off_packets)
{
    struct random random = random_seeded(1, "stuffing");
    for (int trial = 0; trial < 2000; trial++) {
        uint8_t data[DXL_MAX_DATA];
        size_t count = random_below(&random, sizeof data + 1);
        for (size_t i = 0; i < count; i++)
            data[i] = (const uint8_t[]){0xFF, 0xFF, 0xFD, 0x00}[random_below(&random, 4)];
        struct dynamixel_packet packet = dynamixel_write(OPENCR_ID, 0, data, count);
        packet.bytes[7] = 0x55;
        put_u16(packet.bytes + packet.count - 2, crc(16, 0x8005, packet.bytes, packet.count - 2));
        struct rx_buffer buffer = hex("00 FF FF");
        struct dynamixel_reply reply;
        rx_buffer_add(&buffer, packet.bytes, random_below(&random, packet.count - 2));
        assert_false(dynamixel_next_reply(&buffer, &reply));
        rx_buffer_add(&buffer, packet.bytes, packet.count);
        assert_true(dynamixel_next_reply(&buffer, &reply));
        assert_int_equal(reply.count, count + 1);
        assert_int_equal(memcmp(reply.data + 1, data, count), 0);
    }
}

TEST(no_command_asks_a_servo_for_more_than_it_accepts_or_needs_stuffing)
{
    struct random random = random_seeded(1, "commands");
    for (int trial = 0; trial < 20000; trial++) {
        bool waffle = trial % 2;
        double half_m = waffle ? 0.1435 : 0.08, max_mps = waffle ? 0.26 : 0.21;
        double speed = random_between(&random, -0.3, 0.3), turn = random_between(&random, -3, 3);
        struct dynamixel_packet packet = velocity_request(waffle ? 2 : 1, speed, turn);
        assert_int_equal(packet.count, 36);
        double v = (int32_t)get_u32(packet.bytes + 10) / 100.0;
        double w = (int32_t)get_u32(packet.bytes + 30) / 100.0;
        assert_true((int)((fabs(v) + fabs(w) * half_m) * 1263.633) <= (waffle ? 330 : 265));
        if (fabs(speed) + fabs(turn) * half_m < max_mps - 0.01) {
            assert_near(v, speed, 0.00501);
            assert_near(w, turn, 0.00501);
        }
    }
    assert_int_equal(get_u32(velocity_request(1, 0.22, 0).bytes + 10), 21);
}

TEST(the_ros1_firmware_is_detected_by_its_frames)
{
    struct rx_buffer ros1 = hex("FF FE 08 00 F7 0A 00 08x00 F5"), ros2 = hex(OPENCR_TICKS);
    assert_true(opencr_is_rosserial(ros1.at, ros1.count));
    assert_false(opencr_is_rosserial(ros2.at, ros2.count));
}

RUN_TESTS(cmocka_unit_test(requests_match_the_test_vectors),
          cmocka_unit_test(replies_match_the_test_vectors),
          cmocka_unit_test(any_data_survives_stuffing_noise_and_cut_off_packets),
          cmocka_unit_test(no_command_asks_a_servo_for_more_than_it_accepts_or_needs_stuffing),
          cmocka_unit_test(the_ros1_firmware_is_detected_by_its_frames))
