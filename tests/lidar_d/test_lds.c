#include "common/geometry/geometry.h"
#include "common/util/random.h"
#include "lidar_d/lds.h"
#include "tests/support/capture.h"
#include "tests/support/unit.h"
#include "tests/support/wire.h"

/* The models with checksums. The RPLIDARs are in test_rplidar.c. */
enum { LDS01, LDS02, LDS03, MODEL_COUNT };
static const char *const NAMES[] = {"lds01", "lds02", "lds03"};
static const char *const VECTORS[] = {LDS01_VECTOR, LDS02_VECTOR, LDS03_VECTOR};

struct packets LIST_OF(struct lds_packet);

static struct lds_stream parse(int model, const uint8_t *bytes, size_t count, size_t chunk,
                               struct packets *packets)
{
    struct lds_stream stream = {lds_model_named(NAMES[model])};
    struct lds_packet packet;
    for (size_t done = 0; done < count; done += chunk) {
        const uint8_t *next = bytes + done;
        size_t left = count - done < chunk ? count - done : chunk;
        while (lds_stream_next(&stream, &next, &left, &packet))
            if (packets)
                LIST_ADD(packets, packet);
    }
    return stream;
}

static struct lds_packet only_packet(int model, struct rx_buffer bytes)
{
    struct packets packets = {0};
    parse(model, bytes.at, bytes.count, 1, &packets);
    assert_int_equal(packets.count, 1);
    struct lds_packet packet = packets.count ? packets.at[0] : (struct lds_packet){0};
    free(packets.at);
    return packet;
}

static double bearing_deg(struct lds_sample sample)
{
    return fmod(degrees(sample.bearing_rad) + 360, 360);
}

static double corrected_m(double raw_mm)
{
    return hypot(raw_mm + 5.9, 0.11923 * raw_mm - 20.14) / 1000;
}

TEST(the_checksums_have_their_published_check_values)
{
    assert_int_equal(crc(8, 0x4D, (const uint8_t *)"123456789", 9), 0xC3);
    assert_int_equal(crc(16, 0x8005, (const uint8_t *)"123456789", 9), 0xFEE8);
}

TEST(lds01_matches_its_datasheet_with_either_checksum)
{
    const double ranges_mm[] = {139, 137, 138, 140, 152, 164};
    for (size_t corrupted = 39; corrupted <= 41; corrupted++) {
        struct rx_buffer bytes = hex(LDS01_VECTOR);
        bytes.at[corrupted] ^= corrupted >= 40;
        struct lds_packet packet = only_packet(LDS01, bytes);
        assert_near(packet.scan_rate_hz * 60, 301.1, 1e-9);
        assert_int_equal(packet.count, 6);
        for (int k = 0; k < 6; k++) {
            assert_near(bearing_deg(packet.samples[k]), 353 - k, 1e-9);
            assert_near(packet.samples[k].range_m * 1000, ranges_mm[k], 1e-9);
        }
    }
}

TEST(lds02_matches_its_manual_with_the_optical_correction)
{
    const double raw_mm[] = {224, 220, 217, 213, 211, 208, 205, 202, 199, 197, 194, 192};
    struct lds_packet packet = only_packet(LDS02, hex(LDS02_VECTOR));
    assert_near(packet.scan_rate_hz * 360, 2152, 1e-9);
    assert_near(packet.samples[0].head_deg, 324.27, 1e-9);
    assert_near(packet.samples[11].head_deg, 334.70, 1e-9);
    assert_near(packet.samples[0].range_m, 0.2300, 5e-5);
    assert_near(bearing_deg(packet.samples[0]), 37.37, 0.005);
    for (int k = 0; k < 12; k++)
        assert_near(packet.samples[k].range_m, corrected_m(raw_mm[k]), 1e-9);
}

static struct lds_packet lds02_with(size_t offset, uint32_t value)
{
    struct rx_buffer bytes = hex(LDS02_VECTOR);
    put_u16(bytes.at + offset, value);
    bytes.at[46] = (uint8_t)crc(8, 0x4D, bytes.at, 46);
    return only_packet(LDS02, bytes);
}

TEST(lds02_shifts_by_distance_and_drops_packets_that_are_too_wide)
{
    assert_near(bearing_deg(lds02_with(6, 1000).samples[0]) - (360 - 324.27), 5.63, 0.005);
    assert_near(lds02_with(6, 1000).samples[0].range_m, 1.0108, 5e-5);
    assert_near(bearing_deg(lds02_with(6, 8000).samples[0]) - (360 - 324.27), 6.65, 0.005);
    assert_near(lds02_with(6, 0).samples[0].range_m, 0, 0);
    assert_int_equal(lds02_with(0, 0xEC54).count, 12);
    assert_int_equal(lds02_with(42, 32427 + 1680).count, 12);
    assert_int_equal(lds02_with(42, 32427 + 1690).count, 0);
}

TEST(lds02_crosses_zero_inside_a_packet)
{
    struct lds_packet packet = only_packet(LDS02, hex(LDS02_ACROSS_ZERO));
    assert_near(packet.scan_rate_hz * 360, 3597, 1e-9);
    assert_near(packet.samples[0].head_deg, 358.65, 1e-9);
    assert_near(packet.samples[11].head_deg, 7.21, 1e-9);
    assert_near(packet.samples[0].range_m, corrected_m(3591), 1e-9);
    assert_near(packet.samples[11].range_m, corrected_m(3669), 1e-9);
}

TEST(lds03_matches_its_test_vectors)
{
    struct lds_packet packet = only_packet(LDS03, hex(LDS03_VECTOR));
    assert_int_equal(packet.count, 25);
    assert_near(packet.scan_rate_hz, 0, 0);
    assert_near(bearing_deg(packet.samples[0]), 360 - 223.578, 5e-4);
    assert_near(bearing_deg(packet.samples[24]), 360 - 236.922, 5e-4);
    assert_near(packet.samples[0].range_m, 0, 0);
    assert_near(packet.samples[1].range_m, 0.650, 1e-9);
    assert_near(packet.samples[2].range_m, 0.661, 1e-9);
    assert_near(packet.samples[24].range_m, 0.697, 1e-9);
    packet = only_packet(LDS03, hex(LDS03_TURN_START));
    assert_int_equal(packet.count, 1);
    assert_near(packet.scan_rate_hz, 10, 0);
    assert_near(packet.samples[0].bearing_rad, 0, 0);
    assert_near(packet.samples[0].range_m, 1, 0);
}

TEST(no_single_wrong_byte_gets_through)
{
    for (int model = 0; model < MODEL_COUNT; model++) {
        struct rx_buffer bytes = hex(VECTORS[model]);
        for (size_t i = 0; i < bytes.count - (model == LDS01 ? 2 : 0); i++) {
            for (int bit = 0; bit < 8; bit++) {
                bytes.at[i] ^= (uint8_t)(1 << bit);
                assert_int_equal(parse(model, bytes.at, bytes.count, 64, NULL).packets, 0);
                bytes.at[i] ^= (uint8_t)(1 << bit);
            }
        }
    }
}

/* The input is noise, a truncated packet and then complete packets, in chunks of any size. */
TEST(streams_resync_from_any_byte_and_tell_the_models_apart)
{
    struct random random = random_seeded(1, "resync");
    for (int trial = 0; trial < 300; trial++) {
        int model = trial % MODEL_COUNT;
        struct rx_buffer packet = hex(VECTORS[model]), bytes = {0};
        for (size_t noise = random_below(&random, 200); noise > 0; noise--)
            rx_buffer_add(&bytes, &(uint8_t){(uint8_t)random_bits(&random)}, 1);
        rx_buffer_add(&bytes, packet.at, random_below(&random, packet.count - 2));
        for (int i = 0; i < 8; i++)
            rx_buffer_add(&bytes, packet.at, packet.count);
        size_t chunk = 1 + random_below(&random, 300);
        assert_int_equal(parse(model, bytes.at, bytes.count, chunk, NULL).packets, 8);
        /* Noise sometimes passes an 8-bit checksum, which is why model detection needs five
         * packets. */
        for (int other = 1; other < MODEL_COUNT; other++)
            assert_in_range(
                parse((model + other) % MODEL_COUNT, bytes.at, bytes.count, chunk, NULL).packets, 0,
                1);
    }
}

TEST(real_ld06_captures_give_the_known_counts)
{
    const struct {
        const char *name;
        int packets, bad, outside, wraps;
        double speed_dps, first_deg, last_deg, first_mm;
    } captures[] = {{"ld06_short.bin", 863, 0, 49, 23, 3595, 311.06, 319.72, 5088},
                    {"ld06_long.bin", 8441, 3, 179, 225, 3601, 307.14, 315.89, 4823}};
    for (size_t c = 0; c < COUNT_OF(captures); c++) {
        const uint8_t *bytes;
        size_t count = read_capture(captures[c].name, &bytes);
        struct packets packets = {0};
        struct lds_stream stream = parse(LDS02, bytes, count, 4096, &packets);
        assert_int_equal(stream.packets, captures[c].packets);
        assert_int_equal(stream.bad_checksums, captures[c].bad);
        assert_int_equal(stream.lost_bytes + (int64_t)stream.buffer.count, captures[c].outside);
        int wraps = 0;
        for (size_t i = 1; i < packets.count; i++)
            wraps += packets.at[i].samples[0].head_deg < packets.at[i - 1].samples[0].head_deg;
        assert_int_equal(wraps, captures[c].wraps);
        struct lds_packet first = packets.count ? packets.at[0] : (struct lds_packet){0};
        assert_near(first.scan_rate_hz * 360, captures[c].speed_dps, 1e-9);
        assert_near(first.samples[0].head_deg, captures[c].first_deg, 1e-9);
        assert_near(first.samples[11].head_deg, captures[c].last_deg, 1e-9);
        assert_near(first.samples[0].range_m, corrected_m(captures[c].first_mm), 1e-9);
        free(packets.at);
    }
}

TEST(a_real_coin_d4_start_gives_its_four_packets)
{
    const double first_deg[] = {223.578, 237.484, 251.281, 265.188},
                 first_mm[] = {0, 690, 218, 547};
    const uint8_t *bytes;
    size_t count = read_capture("coin_d4_startup.bin", &bytes);
    struct packets packets = {0};
    struct lds_stream stream = parse(LDS03, bytes, count, 7, &packets);
    assert_int_equal(packets.count, 4);
    assert_int_equal(stream.lost_bytes, 62);
    assert_int_equal(stream.buffer.count, count - 402);
    for (size_t i = 0; i < packets.count && i < 4; i++) {
        assert_int_equal(packets.at[i].count, 25);
        assert_near(packets.at[i].samples[0].head_deg, first_deg[i], 6e-4);
        assert_near(packets.at[i].samples[0].range_m * 1000, first_mm[i], 1e-9);
    }
    free(packets.at);
}

RUN_TESTS(cmocka_unit_test(the_checksums_have_their_published_check_values),
          cmocka_unit_test(lds01_matches_its_datasheet_with_either_checksum),
          cmocka_unit_test(lds02_matches_its_manual_with_the_optical_correction),
          cmocka_unit_test(lds02_shifts_by_distance_and_drops_packets_that_are_too_wide),
          cmocka_unit_test(lds02_crosses_zero_inside_a_packet),
          cmocka_unit_test(lds03_matches_its_test_vectors),
          cmocka_unit_test(no_single_wrong_byte_gets_through),
          cmocka_unit_test(streams_resync_from_any_byte_and_tell_the_models_apart),
          cmocka_unit_test(real_ld06_captures_give_the_known_counts),
          cmocka_unit_test(a_real_coin_d4_start_gives_its_four_packets))
