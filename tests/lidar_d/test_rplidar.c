/* The RPLIDAR's samples, which have no checksum, and its requests. */
#include "common/util/random.h"
#include "lidar_d/scan_assembler.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"
#include "tests/support/wire.h"

static const char *const RPLIDARS[] = {"rplidar_a1", "rplidar_c1"};

static void add_sample(struct rx_buffer *bytes, double angle_deg, unsigned range_mm)
{
    uint8_t sample[5] = {0x3E};
    put_u16(sample + 1, (uint32_t)(fmod(angle_deg, 360) * 64) << 1 | 1);
    put_u16(sample + 3, 4 * range_mm);
    rx_buffer_add(bytes, sample, sizeof sample);
}

static struct lds_packet only_packet(const char *model, const struct rx_buffer *bytes)
{
    struct lds_stream stream = {lds_model_named(model)};
    struct byte_array data = {bytes->at, bytes->count};
    struct lds_packet packet;
    assert_true(lds_stream_next(&stream, &data.at, &data.count, &packet));
    assert_int_equal(stream.good_bytes, bytes->count);
    return packet;
}

TEST(published_samples_are_decoded_clockwise)
{
    struct rx_buffer bytes = hex(RPLIDAR_SAMPLES);
    for (int k = 0; k < 10; k++)
        add_sample(&bytes, 7 + k, 286);
    for (size_t i = 0; i < COUNT_OF(RPLIDARS); i++) {
        struct lds_packet packet = only_packet(RPLIDARS[i], &bytes);
        assert_near(degrees(packet.samples[0].bearing_rad), -5.203, 5e-4);
        assert_near(packet.samples[0].range_m, 0.284, 1e-9);
        assert_near(degrees(packet.samples[1].bearing_rad), -6.484, 5e-4);
        assert_near(packet.samples[1].range_m, 0.28525, 1e-9);
    }
}

/* From a real A1, in whole degrees: github.com/ev3dev-lang-java/ev3dev-lang-java, report 85. Taken
 * as they are, the beams without a reading would point through the wall at 39 degrees. */
TEST(an_a1s_beams_without_a_reading_lie_between_their_neighbours)
{
    const unsigned samples[][2] = {{29, 4414}, {30, 4265}, {39, 0},    {40, 0},
                                   {41, 0},    {42, 0},    {43, 0},    {44, 0},
                                   {45, 0},    {46, 0},    {39, 3313}, {40, 3224}};
    struct rx_buffer bytes = {0};
    for (size_t k = 0; k < COUNT_OF(samples); k++)
        add_sample(&bytes, samples[k][0], samples[k][1]);
    struct lds_packet packet = only_packet("rplidar_a1", &bytes);
    for (size_t k = 1; k < packet.count; k++)
        assert_near(degrees(packet.samples[k - 1].bearing_rad - packet.samples[k].bearing_rad), 1,
                    0.51);
}

TEST(noise_gives_no_samples_and_the_stream_is_found_again_from_any_byte)
{
    struct random random = random_seeded(1, "rplidar");
    struct lds_stream stream = {lds_model_named("rplidar_c1")};
    for (int trial = 0; trial < 1000; trial++) {
        struct rx_buffer bytes = {0};
        for (size_t noise = 500 + random_below(&random, 5); noise > 0; noise--)
            rx_buffer_add(&bytes, &(uint8_t){(uint8_t)random_bits(&random)}, 1);
        unsigned range_mm = 50 + (unsigned)random_below(&random, 12000);
        double first_deg = random_between(&random, 0, 360);
        for (int k = 0; k < 60; k++)
            add_sample(&bytes, first_deg + 0.72 * k, range_mm);
        struct byte_array data = {bytes.at, bytes.count};
        struct lds_packet packet;
        int right = 0, wrong = 0;
        while (lds_stream_next(&stream, &data.at, &data.count, &packet))
            for (size_t k = 0; k < packet.count; k++)
                ++*(lround(packet.samples[k].range_m * 1000) == (long)range_mm ? &right : &wrong);
        assert_in_range(right, 58, 60);
        assert_in_range(wrong, 0, 2); /* noise that touches the run may pass as a part of it */
        stream.buffer.count = 0;
    }
}

/* Thin posts near an A1 make its angles jump back and forth, also across zero. */
TEST(angles_that_step_backwards_do_not_end_a_revolution)
{
    const struct lds_model *model = lds_model_named("rplidar_a1");
    struct scan_assembler assembler = {0};
    struct revolution revolution = {0};
    int revolutions = 0;
    for (int k = 0; k < 3600; k++) {
        struct lds_packet packet = {0, 1, {lds_sample_at(k + (k % 3 == 0 ? 8 : 0), 0, 1000)}};
        int64_t read_ns = NS_PER_S + (k / 50) * (NS_PER_S / 40); /* 2000 samples/s */
        if (scan_assembler_add(&assembler, model, &packet, read_ns, &revolution)) {
            revolutions++;
            assert_int_equal(revolution.beams.count, 360);
            assert_near(scan_assembler_rate_hz(&assembler), 2000.0 / 360, 0.1);
        }
    }
    assert_int_equal(revolutions, 7); /* the first three give the rate */
    free(assembler.samples.at);
    free(revolution.beams.at);
}

TEST(a_lidar_in_its_protection_stop_is_named_and_reset)
{
    for (size_t i = 0; i < COUNT_OF(RPLIDARS); i++) {
        testbed_build((struct testbed_plan){RPLIDARS[i]});
        bed.emulator.lidar.protection_stop = true;
        testbed_connect();
        testbed_until(bed.scans, 16);
        assert_mentions(bed.warnings, i ? "like an RPLIDAR C1" : "like an RPLIDAR A1");
        testbed_close();
    }
}

RUN_TESTS(cmocka_unit_test(published_samples_are_decoded_clockwise),
          cmocka_unit_test(an_a1s_beams_without_a_reading_lie_between_their_neighbours),
          cmocka_unit_test(noise_gives_no_samples_and_the_stream_is_found_again_from_any_byte),
          cmocka_unit_test(angles_that_step_backwards_do_not_end_a_revolution),
          cmocka_unit_test(a_lidar_in_its_protection_stop_is_named_and_reset))
