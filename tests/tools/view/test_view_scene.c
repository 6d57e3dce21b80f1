#include "tools/view/scene.h"

#include "common/util/random.h"
#include "tools/view/history.h"
#include "tools/view/memory_stream.h"
#include "tools/view/report.h"
#include "tools/view/timeline.h"

#include "tests/support/unit.h"

#include <string.h>

struct fixture {
    struct settings settings;
    struct run_state run_state;
    struct scene *scene;
};

static struct fixture *fixture_new(void)
{
    struct fixture *fixture = xcalloc(1, sizeof *fixture);
    settings_init(&fixture->settings);
    fixture->scene = scene_new(&fixture->run_state, &fixture->settings, "test");
    return fixture;
}

static void fixture_free(struct fixture *fixture)
{
    scene_free(fixture->scene);
    run_state_free(&fixture->run_state);
    free(fixture);
}

static void deliver(struct fixture *fixture, struct message message)
{
    run_state_update(&fixture->run_state, &message, NULL);
    scene_on_message(fixture->scene, &message);
}

static const char *shown(struct fixture *fixture, const char *key)
{
    const struct json_cache *cache = scene_refresh(fixture->scene);
    for (size_t i = 0; i < cache->all.count; i++)
        if (strcmp(cache->all.at[i].key, key) == 0)
            return cache->all.at[i].json;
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

static void deliver_tile(struct fixture *fixture, struct cell tile, bool reset, bool more)
{
    static const int8_t cells[TILE_CELLS] = {-5, -60, 0, 90};
    deliver(fixture, one_tile(&fixture->run_state, tile, cells, reset, more));
}

TEST(a_rebuilt_map_is_shown_when_complete_and_clears_old_tiles)
{
    struct fixture *fixture = fixture_new();
    deliver_tile(fixture, (struct cell){-40, 2}, true, false);
    assert_string_equal(shown(fixture, "tile:-40,2"), "\"i2aqa252\"");
    deliver_tile(fixture, (struct cell){0, 0}, true, true);
    assert_string_equal(shown(fixture, "tile:-40,2"), "\"i2aqa252\"");
    deliver_tile(fixture, (struct cell){1, 0}, false, false);
    assert_string_equal(shown(fixture, "tile:-40,2"), "\"a256\"");
    assert_string_equal(shown(fixture, "tile:0,0"), "\"i2aqa252\"");
    deliver_tile(fixture, (struct cell){9000000, -9000000}, true, false);
    assert_string_equal(shown(fixture, "tile:0,0"), "\"a256\"");
    fixture_free(fixture);
}

TEST(an_identical_map_does_not_change_the_version)
{
    struct fixture *fixture = fixture_new();
    deliver_tile(fixture, (struct cell){3, 2}, true, false);
    int64_t version = scene_refresh(fixture->scene)->version;
    deliver_tile(fixture, (struct cell){3, 2}, true, false);
    assert_int_equal(scene_refresh(fixture->scene)->version, version);
    fixture_free(fixture);
}

TEST(a_loop_closure_moves_the_trajectory)
{
    struct fixture *fixture = fixture_new();
    for (int i = 0; i < 130; i++)
        deliver(fixture, (struct message){TOPIC_POSE, i, i + 1, .pose = {i >= 64, i == 129}});
    assert_string_equal(shown(fixture, "trail:0"), "[0,0,100,0]");
    assert_string_equal(shown(fixture, "trail:2"), "[100,0,100,100]");
    struct double_array two = {&(double){2}, 1};
    deliver(fixture, (struct message){TOPIC_TRAJECTORY,
                                      .trajectory = {{&(int64_t){0}, 1}, two, two, two, 1}});
    assert_string_equal(shown(fixture, "trail:0"), "[200,200,0,0,100,0]");
    fixture_free(fixture);
}

TEST(the_scan_matches_the_pose_and_is_deskewed)
{
    struct fixture *fixture = fixture_new();
    struct scan_message scan = {.bearings_rad = {(float[]){0.1F, 1, 2}, 3},
                                .ranges_m = {(float[]){2, 0, -1}, 3},
                                .ages_s = {(float[]){0.1F, 0, 0}, 3}};
    deliver(fixture, (struct message){TOPIC_ODOM, .odom = {.turn_rps = 1}});
    deliver(fixture, (struct message){TOPIC_SCAN, 5, .scan = scan});
    deliver(fixture, (struct message){TOPIC_SCAN, 6});
    deliver(fixture, (struct message){TOPIC_POSE, 5, 1});
    assert_non_null(strstr(shown(fixture, "scan"), "\"hits\":[200,0]"));
    fixture_free(fixture);
}

TEST(a_stage_that_falls_silent_is_marked)
{
    struct fixture *fixture = fixture_new();
    deliver(fixture, (struct message){TOPIC_DONE, .done = {"base_d", -1, "odom:1", 7, 0, 0.002}});
    deliver(fixture, (struct message){TOPIC_POSE, 1000 * NS_PER_S, 1});
    assert_string_equal(shown(fixture, "stages"), "[[\"base_d\",true,2.00,2.0,0.2,7,0]]");
    deliver(fixture, (struct message){TOPIC_SCAN, 1004 * NS_PER_S});
    assert_non_null(strstr(shown(fixture, "stages"), "\"base_d\",false"));
    fixture_free(fixture);
}

TEST(only_the_newest_events_stay)
{
    struct fixture *fixture = fixture_new();
    for (int i = 0; i < 2 * (HISTORY_MAX_EVENTS + 1); i++) {
        char text[32];
        snprintf(text, sizeof text, "<%d", i / 2);
        deliver(fixture, (struct message){TOPIC_EVENT, .event = {"a", "info", text}});
    }
    assert_non_null(strstr(shown(fixture, "event:0"), "\"\\u003c1000\""));
    assert_string_equal(shown(fixture, "event:1000"), "absent");
    fixture_free(fixture);
}

/* Entry n is set to the time rounded down to a multiple of 7n + 1, so its correct value is known
 * for every frame. */
TEST(a_downsampled_timeline_is_correct_at_every_frame)
{
    enum { ENTRIES = 40, LAST_S = 3000 };
    struct json_cache cache = {0};
    struct timeline timeline = {50000, 1};
    json_cache_id ids[ENTRIES] = {0};
    for (int time_s = 0; time_s <= LAST_S; time_s++) {
        for (int n = 0; n < ENTRIES; n++) {
            fprintf(json_cache_begin(&cache), "%d", time_s - time_s % (7 * n + 1));
            json_cache_commit(&cache, &ids[n], "p:%d", n);
        }
        if (timeline_is_due(&timeline, time_s))
            timeline_add(&timeline, &cache, time_s);
        assert_true(timeline.bytes <= timeline.budget_bytes);
    }
    assert_true(timeline.frames.count > 10);
    long values[ENTRIES] = {0};
    for (size_t f = 0; f < timeline.frames.count; f++) {
        const struct timeline_frame *frame = &timeline.frames.at[f];
        assert_near(frame->time_s, (double)f * timeline.period_s, timeline.period_s);
        for (size_t i = 0; i < frame->changes.count; i++)
            values[frame->changes.at[i].entry] = strtol(frame->changes.at[i].json, NULL, 10);
        for (int n = 0; n < ENTRIES; n++)
            assert_int_equal(values[n], (int)frame->time_s - (int)frame->time_s % (7 * n + 1));
    }
    timeline_free(&timeline);
    json_cache_free(&cache);
}

/* Random tiles have the longest possible encoding. 40 x 40 tiles cover 1,024 m2. */
TEST(an_hour_of_the_worst_map_fits_in_ten_megabytes)
{
    struct fixture *fixture = fixture_new();
    struct report *report = report_new(&fixture->run_state, &fixture->settings, "hour");
    struct random random = random_seeded(1, "noise");
    int8_t noise[2 * TILE_CELLS];
    for (size_t i = 0; i < COUNT_OF(noise); i++)
        noise[i] = (int8_t)((int)random_below(&random, 3) - 1);
    for (int i = 0; i < 4 * 3600; i++) {
        struct message message =
            i % 4 == 3
                ? (struct message){TOPIC_POSE, i * NS_PER_S / 4, i, .pose = {i % 31, i % 29}}
                : one_tile(&fixture->run_state, (struct cell){i / 4 % 40, (i / 160 + i) % 40},
                           noise + i % 251, i == 0, false);
        run_state_update(&fixture->run_state, &message, NULL);
        report_on_message(report, &message);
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
    fixture_free(fixture);
}

TEST(contacts_causes_and_each_reason_for_a_pause_are_shown)
{
    struct fixture *fixture = fixture_new();
    static const int8_t cells[TILE_CELLS] = {CONTACT_LOG_ODDS, CONTACT_LOG_ODDS - 1};
    deliver(fixture, one_tile(&fixture->run_state, (struct cell){0, 0}, cells, true, false));
    assert_string_equal(shown(fixture, "tile:0,0"), "\"yqa254\"");
    struct double_array place = {(double[]){1}, 1};
    struct mission_message mission = {"paused",
                                      "",
                                      "",
                                      .unreachable_x = place,
                                      .unreachable_y = place,
                                      .unreachable_cause = {(int64_t[]){CAUSE_ZONE}, 1}};
    deliver(fixture, (struct message){TOPIC_MISSION, .mission = mission});
    assert_non_null(strstr(shown(fixture, "mission"), "\"causes\":[\"zone\"]"));
    mission.reason = "a zone cuts off home";
    deliver(fixture, (struct message){TOPIC_MISSION, .mission = mission});
    assert_non_null(strstr(shown(fixture, "event:1"), "paused: a zone cuts off home"));
    fixture_free(fixture);
}

TEST(the_status_and_the_summary_end_with_the_same_coverage)
{
    struct fixture *fixture = fixture_new();
    deliver(fixture, (struct message){TOPIC_TRUTH, .truth = {.coverage = 0.9}});
    assert_non_null(strstr(shown(fixture, "status"), "\"coverage\":0.90000,"));
    deliver(fixture, (struct message){TOPIC_SCORE, .score = {.coverage = 0.98749}});
    scene_finish(fixture->scene);
    assert_non_null(strstr(shown(fixture, "status"), "\"coverage\":0.98749,"));
    assert_non_null(strstr(shown(fixture, "summary"), "\"coverage\": 0.98749,"));
    fixture_free(fixture);
}

static void deliver_prediction(struct fixture *fixture, int64_t *x, int64_t *y, int64_t *chance,
                               size_t count)
{
    deliver(fixture,
            (struct message){TOPIC_PREDICTION,
                             .prediction = {0.4, {x, count}, {y, count}, {chance, count}}});
}

TEST(a_prediction_is_stored_as_runs_and_a_large_one_with_larger_blocks)
{
    enum { EDGE = 64, COUNT = EDGE * EDGE };
    static int64_t x[COUNT] = {0, -1, 1, 0, 5}, y[COUNT] = {2, 2, 2, -3, 5},
                   chance[COUNT] = {85, 75, 40, 100, 3};
    struct fixture *fixture = fixture_new();
    deliver_prediction(fixture, x, y, chance, 5);
    assert_string_equal(shown(fixture, "prediction"),
                        "{\"block_m\":0.4,\"runs\":[0,-3,1,100,-1,2,2,80,1,2,1,40]}");
    for (int i = 0; i < COUNT; i++)
        x[i] = i % EDGE, y[i] = i / EDGE, chance[i] = i % 2 ? 100 : 20;
    deliver_prediction(fixture, x, y, chance, COUNT);
    assert_non_null(strstr(shown(fixture, "prediction"), "0.8,\"runs\":[0,0,32,60,0,1,32,60,"));
    fixture_free(fixture);
}

RUN_TESTS(cmocka_unit_test(a_prediction_is_stored_as_runs_and_a_large_one_with_larger_blocks),
          cmocka_unit_test(the_status_and_the_summary_end_with_the_same_coverage),
          cmocka_unit_test(contacts_causes_and_each_reason_for_a_pause_are_shown),
          cmocka_unit_test(a_rebuilt_map_is_shown_when_complete_and_clears_old_tiles),
          cmocka_unit_test(an_identical_map_does_not_change_the_version),
          cmocka_unit_test(a_loop_closure_moves_the_trajectory),
          cmocka_unit_test(the_scan_matches_the_pose_and_is_deskewed),
          cmocka_unit_test(a_stage_that_falls_silent_is_marked),
          cmocka_unit_test(only_the_newest_events_stay),
          cmocka_unit_test(a_downsampled_timeline_is_correct_at_every_frame),
          cmocka_unit_test(an_hour_of_the_worst_map_fits_in_ten_megabytes))
