#include "tools/view/scene.h"

#include "common/util/random.h"
#include "tools/view/history.h"
#include "tools/view/memory_stream.h"
#include "tools/view/report.h"
#include "tools/view/timeline.h"

#include "tests/support/unit.h"

#include <string.h>

struct bench {
    struct settings settings;
    struct run_state run_state;
    struct scene *scene;
};

static struct bench *bench_new(void)
{
    struct bench *bench = xcalloc(1, sizeof *bench);
    settings_init(&bench->settings);
    bench->scene = scene_new(&bench->run_state, &bench->settings, "test");
    return bench;
}

static void bench_free(struct bench *bench)
{
    scene_free(bench->scene);
    run_state_free(&bench->run_state);
    free(bench);
}

static void hear(struct bench *bench, struct message message)
{
    run_state_take(&bench->run_state, &message, NULL);
    scene_take(bench->scene, &message);
}

static const char *shown(struct bench *bench, const char *key)
{
    const struct parts *parts = scene_refresh(bench->scene);
    for (size_t i = 0; i < parts->all.count; i++)
        if (strcmp(parts->all.at[i].key, key) == 0)
            return parts->all.at[i].json;
    return "absent";
}

/* Valid until the next call. */
static struct message one_tile(const struct run_state *run_state, struct cell tile,
                               const int8_t log_odds[TILE_CELLS], bool reset, bool more)
{
    static const uint8_t none[TILE_CELLS];
    static int64_t x, y;
    x = tile.x, y = tile.y;
    return (struct message){TOPIC_MAP, 0, run_state->map.seq + 1,
                            .map = {0.05,
                                    reset,
                                    more,
                                    {&x, 1},
                                    {&y, 1},
                                    {(const uint8_t *)log_odds, TILE_CELLS},
                                    {none, TILE_CELLS}}};
}

static void hear_tile(struct bench *bench, struct cell tile, bool reset, bool more)
{
    static const int8_t cells[TILE_CELLS] = {-5, -60, 0, 90};
    hear(bench, one_tile(&bench->run_state, tile, cells, reset, more));
}

TEST(a_redrawn_map_is_shown_whole_and_wipes_what_is_gone)
{
    struct bench *bench = bench_new();
    hear_tile(bench, (struct cell){-40, 2}, true, false);
    assert_string_equal(shown(bench, "tile:-40,2"), "\"i2aqa252\"");
    hear_tile(bench, (struct cell){0, 0}, true, true);
    assert_string_equal(shown(bench, "tile:-40,2"), "\"i2aqa252\"");
    hear_tile(bench, (struct cell){1, 0}, false, false);
    assert_string_equal(shown(bench, "tile:-40,2"), "\"a256\"");
    assert_string_equal(shown(bench, "tile:0,0"), "\"i2aqa252\"");
    hear_tile(bench, (struct cell){9000000, -9000000}, true, false);
    assert_string_equal(shown(bench, "tile:0,0"), "\"a256\"");
    bench_free(bench);
}

TEST(a_map_that_is_sent_again_is_no_news)
{
    struct bench *bench = bench_new();
    hear_tile(bench, (struct cell){3, 2}, true, false);
    int64_t version = scene_refresh(bench->scene)->version;
    hear_tile(bench, (struct cell){3, 2}, true, false);
    assert_int_equal(scene_refresh(bench->scene)->version, version);
    bench_free(bench);
}

TEST(a_loop_closure_moves_the_trail)
{
    struct bench *bench = bench_new();
    for (int i = 0; i < 130; i++)
        hear(bench, (struct message){TOPIC_POSE, i, i + 1, .pose = {i >= 64, i == 129}});
    assert_string_equal(shown(bench, "trail:0"), "[0,0,100,0]");
    assert_string_equal(shown(bench, "trail:2"), "[100,0,100,100]");
    struct double_array two = {&(double){2}, 1};
    hear(bench,
         (struct message){TOPIC_TRAJECTORY, .trajectory = {{&(int64_t){0}, 1}, two, two, two, 1}});
    assert_string_equal(shown(bench, "trail:0"), "[200,200,0,0,100,0]");
    bench_free(bench);
}

TEST(the_scan_is_the_poses_own_with_the_turn_taken_out)
{
    struct bench *bench = bench_new();
    struct scan_message scan = {.bearings_rad = {(float[]){0.1F, 1, 2}, 3},
                                .ranges_m = {(float[]){2, 0, -1}, 3},
                                .ages_s = {(float[]){0.1F, 0, 0}, 3}};
    hear(bench, (struct message){TOPIC_ODOM, .odom = {.turn_rps = 1}});
    hear(bench, (struct message){TOPIC_SCAN, 5, .scan = scan});
    hear(bench, (struct message){TOPIC_SCAN, 6});
    hear(bench, (struct message){TOPIC_POSE, 5, 1});
    assert_non_null(strstr(shown(bench, "scan"), "\"hits\":[200,0]"));
    bench_free(bench);
}

TEST(a_stage_that_falls_silent_is_marked)
{
    struct bench *bench = bench_new();
    hear(bench, (struct message){TOPIC_DONE, .done = {"base_d", -1, "odom:1", 7, 0, 0.002}});
    hear(bench, (struct message){TOPIC_POSE, 1000 * NS_PER_S, 1});
    assert_string_equal(shown(bench, "stages"), "[[\"base_d\",true,2.00,2.0,0.2,7,0]]");
    hear(bench, (struct message){TOPIC_SCAN, 1004 * NS_PER_S});
    assert_non_null(strstr(shown(bench, "stages"), "\"base_d\",false"));
    bench_free(bench);
}

TEST(only_the_newest_events_stay)
{
    struct bench *bench = bench_new();
    for (int i = 0; i < 2 * (HISTORY_MAX_EVENTS + 1); i++) {
        char text[32];
        snprintf(text, sizeof text, "<%d", i / 2);
        hear(bench, (struct message){TOPIC_EVENT, .event = {"a", "info", text}});
    }
    assert_non_null(strstr(shown(bench, "event:0"), "\"\\u003c1000\""));
    assert_string_equal(shown(bench, "event:1000"), "absent");
    bench_free(bench);
}

/* Part n is set to the time whenever n divides it, so each frame shows what any part must hold. */
TEST(a_thinned_timeline_is_right_at_every_frame)
{
    enum { PARTS = 40, LAST_S = 3000 };
    struct parts parts = {0};
    struct reel reel = {50000, 1};
    part_id ids[PARTS] = {0};
    for (int time_s = 0; time_s <= LAST_S; time_s++) {
        for (int n = 0; n < PARTS; n++) {
            fprintf(parts_draft(&parts), "%d", time_s - time_s % (7 * n + 1));
            parts_commit(&parts, &ids[n], "p:%d", n);
        }
        if (reel_is_due(&reel, time_s))
            reel_add(&reel, &parts, time_s);
        assert_true(reel.bytes <= reel.budget_bytes);
    }
    assert_true(reel.frames.count > 10);
    long values[PARTS] = {0};
    for (size_t f = 0; f < reel.frames.count; f++) {
        const struct reel_frame *frame = &reel.frames.at[f];
        assert_near(frame->time_s, (double)f * reel.period_s, reel.period_s);
        for (size_t i = 0; i < frame->changes.count; i++)
            values[frame->changes.at[i].part] = strtol(frame->changes.at[i].json, NULL, 10);
        for (int n = 0; n < PARTS; n++)
            assert_int_equal(values[n], (int)frame->time_s - (int)frame->time_s % (7 * n + 1));
    }
    reel_free(&reel);
    parts_free(&parts);
}

/* Tiles of pure noise are the longest that there can be. 40 x 40 of them are 1,024 m2. */
TEST(an_hour_of_the_worst_map_fits_in_ten_megabytes)
{
    struct bench *bench = bench_new();
    struct report *report = report_new(&bench->run_state, &bench->settings, "hour");
    struct random random = random_seeded(1, "noise");
    int8_t noise[2 * TILE_CELLS];
    for (size_t i = 0; i < COUNT_OF(noise); i++)
        noise[i] = (int8_t)((int)random_below(&random, 3) - 1);
    for (int i = 0; i < 4 * 3600; i++) {
        struct message message =
            i % 4 == 3 ? (struct message){TOPIC_POSE, i * NS_PER_S / 4, i, .pose = {i % 31, i % 29}}
                       : one_tile(&bench->run_state, (struct cell){i / 4 % 40, (i / 160 + i) % 40},
                                  noise + i % 251, i == 0, false);
        run_state_take(&bench->run_state, &message, NULL);
        report_take(report, &message);
    }
    char *html;
    size_t size;
    FILE *out = memory_stream(&html, &size);
    report_finish(report);
    report_write(report, out);
    fclose(out);
    assert_in_range(size, 3000000, 10000000);
    free(html);
    report_free(report);
    bench_free(bench);
}

RUN_TESTS(cmocka_unit_test(a_redrawn_map_is_shown_whole_and_wipes_what_is_gone),
          cmocka_unit_test(a_map_that_is_sent_again_is_no_news),
          cmocka_unit_test(a_loop_closure_moves_the_trail),
          cmocka_unit_test(the_scan_is_the_poses_own_with_the_turn_taken_out),
          cmocka_unit_test(a_stage_that_falls_silent_is_marked),
          cmocka_unit_test(only_the_newest_events_stay),
          cmocka_unit_test(a_thinned_timeline_is_right_at_every_frame),
          cmocka_unit_test(an_hour_of_the_worst_map_fits_in_ten_megabytes))
