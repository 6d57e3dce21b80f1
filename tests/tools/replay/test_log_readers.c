/* Property tests of every log reader, on sample logs truncated or corrupted at random offsets. */
#include "common/util/random.h"
#include "tests/support/played_log.h"

#include "tests/support/unit.h"

#include <glob.h>

enum { SWEEPS_IN_A_SAMPLE = 12, CUTS = 25, MUTATIONS = 60 };

static void for_each_sample(void (*check)(struct buffer sample, struct random *random))
{
    glob_t found;
    assert_int_equal(glob("tests/logs/samples/*", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        print_message("%s\n", found.gl_pathv[i]);
        struct buffer sample = {0};
        struct random random = random_seeded(1, found.gl_pathv[i]);
        FILE *in = fopen(found.gl_pathv[i], "rb");
        buffer_fill(&sample, in, MAX_RECORD_BYTES);
        fclose(in);
        check(sample, &random);
        free(sample.at);
    }
    globfree(&found);
}

static void check_cuts(struct buffer sample, struct random *random)
{
    struct played_log whole = play_bytes(sample.at, sample.count);
    assert_int_equal(whole.sweeps, SWEEPS_IN_A_SAMPLE);
    assert_false(whole.damaged);
    /* In a text log, a cut between two scans cannot be detected. */
    bool is_text = sample.at[0] == '#' && sample.at[1] == ' ';
    size_t sweeps_before = 0;
    for (size_t i = 0; i < CUTS; i++) {
        size_t size = (i * sample.count + random_below(random, sample.count)) / CUTS;
        struct played_log cut = play_bytes(sample.at, size);
        assert_true(cut.all_valid);
        assert_true(cut.damaged || !cut.opened || is_text);
        assert_in_range(cut.sweeps, sweeps_before, SWEEPS_IN_A_SAMPLE);
        assert_memory_equal(cut.sweep_crcs, whole.sweep_crcs, cut.sweeps * sizeof *cut.sweep_crcs);
        sweeps_before = cut.sweeps;
    }
}

TEST(a_cut_log_plays_its_beginning_and_says_that_it_is_cut)
{
    for_each_sample(check_cuts);
}

/* Runs of 0xff make huge lengths and NaNs. */
static void check_mutations(struct buffer sample, struct random *random)
{
    size_t opened = 0;
    for (size_t i = 0; i < MUTATIONS; i++) {
        uint8_t *copy = xmemdup(sample.at, sample.count, 1);
        for (size_t edits = 1 + i % 5; edits > 0; edits--)
            memset(copy + random_below(random, sample.count - 8),
                   i % 2 ? 0xff : (int)random_below(random, 256), 1 + random_below(random, 8));
        struct played_log played = play_bytes(copy, sample.count);
        assert_true(played.all_valid);
        opened += played.opened;
        free(copy);
    }
    assert_true(opened > 0 || decompress_detect_codec(sample.at, sample.count) != CODEC_NONE);
}

TEST(a_damaged_log_gives_only_valid_messages)
{
    for_each_sample(check_mutations);
}

TEST(a_huge_length_field_causes_no_large_allocation)
{
    struct buffer buffer = {0};
    assert_false(buffer_decompress(&buffer, "short", 5, CODEC_NONE, MAX_RECORD_BYTES));
    assert_int_equal(buffer.count, 5);
    assert_true(buffer.capacity <= 1 << 16);
    assert_false(buffer_decompress(&buffer, "short", 5, CODEC_NONE, UINT64_MAX));
    assert_int_equal(buffer.count, 0);
    free(buffer.at);
}

TEST(a_carmen_line_cut_anywhere_is_refused_or_read_in_full)
{
    static struct carmen_scan scan;
    const char *lines[] = {"3 1.5 2.5 3.5 1 2 0.3 4 5 0.6 1234.567891 host 7.5",
                           "0 -1 2 1 50 0.1 0 3 1.5 2.5 3.5 0 1 2 0.3 4 5 0.6 0 0 0 0 1000000 "
                           "1234.567891 host 7.5"};
    for (enum carmen_kind kind = 0; kind < CARMEN_KINDS; kind++) {
        for (int length = 0; length <= (int)strlen(lines[kind]); length++) {
            char *cut = xformat("%.*s", length, lines[kind]);
            bool parsed = carmen_parse_scan(&scan, kind, cut, 0);
            assert_int_equal(parsed, strstr(cut, "891 ") != NULL);
            assert_true(!parsed || (scan.stamp_ns == 1234567891000 && scan.laser.yaw == 0.3));
            free(cut);
        }
    }
}

TEST(flaser_angles_follow_from_the_count_and_the_resolution)
{
    static struct carmen_scan scan;
    static const struct {
        int count;
        double resolution_deg, first_deg, step_deg;
    } cases[] = {{180, 0, -90, 1},   {181, 0, -90, 1},       {360, 0, -90, 0.5},
                 {361, 1, -90, 0.5}, {401, 0.25, -50, 0.25}, {721, 0, -90, 0.25}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char line[2000];
        int length = snprintf(line, sizeof line, "%d ", cases[i].count);
        for (int field = 0; field < cases[i].count + 9; field++)
            length += snprintf(line + length, 3, "1 ");
        assert_true(carmen_parse_scan(&scan, CARMEN_FLASER, line, cases[i].resolution_deg));
        assert_near(degrees(scan.angle_min_rad), cases[i].first_deg, 1e-9);
        assert_near(degrees(scan.angle_step_rad), cases[i].step_deg, 1e-9);
    }
}

RUN_TESTS(cmocka_unit_test(a_cut_log_plays_its_beginning_and_says_that_it_is_cut),
          cmocka_unit_test(a_damaged_log_gives_only_valid_messages),
          cmocka_unit_test(a_huge_length_field_causes_no_large_allocation),
          cmocka_unit_test(a_carmen_line_cut_anywhere_is_refused_or_read_in_full),
          cmocka_unit_test(flaser_angles_follow_from_the_count_and_the_resolution))
