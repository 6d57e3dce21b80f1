#include "common/geometry/geometry.h"
#include "common/settings/settings.h"
#include "common/util/random.h"
#include "tests/support/memory_file.h"
#include "tests/support/unit.h"

static struct settings settings, other;
static struct error error;

static bool is_number(const struct setting *setting)
{
    return setting->kind == SETTING_DOUBLE || setting->kind == SETTING_INT;
}

/* Sets a number to a fraction of its range: 0 is the lower limit, and 1 the upper. */
static bool set_along_range(const struct setting *setting, double fraction)
{
    double low = strtod(setting->allowed, NULL);
    double high = strtod(strstr(setting->allowed, "..") + 2, NULL);
    double value = (1 - fraction) * low + fraction * high;
    if (setting->kind == SETTING_INT)
        value = fraction < 0 ? floor(value) : ceil(value);
    char text[32];
    snprintf(text, sizeof text, "%.17g", value);
    return settings_set(&settings, setting->key, text, &error);
}

TEST(every_number_takes_its_whole_range_and_no_more)
{
    for (const struct setting *s = SETTING_TABLE; s < SETTING_TABLE + SETTING_COUNT; s++) {
        if (!is_number(s))
            continue;
        assert_true(set_along_range(s, 0) && set_along_range(s, 1));
        assert_false(set_along_range(s, -0.001) || set_along_range(s, 1.001));
        assert_mentions(error.text, s->key);
        assert_mentions(error.text, "out of range");
        const char *const not_numbers[] = {"", "nan", "inf", "1,5", "1 m", "1e999"};
        for (size_t i = 0; i < COUNT_OF(not_numbers); i++)
            assert_false(settings_set(&settings, s->key, not_numbers[i], &error));
    }
    assert_false(settings_set(&settings, "run.seed", "1.5", &error));
}

static void assert_loads_back(void)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    settings_print(&settings, out);
    fclose(out);
    settings_init(&other);
    if (!settings_load(&other, memory_file(text, size), &error))
        fail_msg("%s", error.text);
    free(text);
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        const char *was = (char *)&settings + SETTING_TABLE[i].offset;
        const char *now = (char *)&other + SETTING_TABLE[i].offset;
        if (SETTING_TABLE[i].kind >= SETTING_TEXT)
            assert_string_equal(was, now);
        else
            assert_memory_equal(was, now, is_number(&SETTING_TABLE[i]) ? 8 : 1);
    }
}

TEST(printed_settings_load_back_exactly)
{
    struct random random = random_seeded(1, "settings");
    settings_init(&settings);
    assert_true(settings_assign(&settings, "mission.boundary=[[0,0],[4,0],[4,4]]", &error));
    for (int trial = 0; trial < 10; trial++) {
        for (const struct setting *s = SETTING_TABLE; s < SETTING_TABLE + SETTING_COUNT; s++) {
            if (is_number(s))
                assert_true(set_along_range(s, random_between(&random, 0, 1)));
            else if (s->kind == SETTING_BOOL)
                assert_true(settings_set(&settings, s->key, trial % 2 ? "on" : "No", &error));
            else if (s->kind == SETTING_TEXT && !*s->allowed)
                assert_true(settings_set(&settings, s->key, " it's: #é\t\"[", &error));
        }
        assert_loads_back();
    }
}

TEST(a_mistyped_key_gets_a_suggestion)
{
    static const char *const cases[][2] = {{"lidar.fov", "lidar.fov_deg?"},
                                           {"lidar.rnage_m", "lidar.range_m?"},
                                           {"return_home", "mission.return_home?"},
                                           {"optimiser.enabled", "optimizer.enabled?"},
                                           {"Sim.Noise", "sim.noise?"},
                                           {"time_limit", "mission.time_limit_s?"},
                                           {"sim.seed", "run.seed?"},
                                           {"map.resolution", "mapper.resolution_m?"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(settings_set(&settings, cases[i][0], "1", &error));
        assert_mentions(error.text, cases[i][1]);
    }
}

TEST(a_choice_ignores_case_and_blanks_around_the_equals_sign)
{
    assert_true(settings_assign(&settings, "planner.strategy = PAPER", &error));
    assert_string_equal(settings.planner.strategy, "paper");
    assert_false(settings_assign(&settings, "planner.strategy=pape", &error));
    assert_mentions(error.text, "default|paper");
}

TEST(a_file_may_use_nested_or_dotted_keys_and_errors_give_the_line)
{
    const char *path = memory_file_of("lidar:\n  fov_deg: 90\nbase:\nsim.noise: off\n");
    settings_init(&settings);
    assert_true(settings_load(&settings, path, &error));
    assert_true(settings.lidar.fov_deg == 90 && !settings.sim.noise);
    assert_false(settings_load(&settings, memory_file_of("\nlidar:\n  fov_deg: 900\n"), &error));
    assert_mentions(error.text, "line 3: lidar.fov_deg: 900 is out of range");
}

TEST(every_preset_applies)
{
    for (const struct preset *preset = PRESETS; preset->name; preset++)
        assert_true(settings_apply_preset(&settings, preset->name, &error));
    assert_true(settings_apply_preset(&settings, "paper", &error));
    assert_true(settings.lidar.fov_deg == 90 && settings.lidar.range_m == 3);
    assert_false(settings_apply_preset(&settings, "papers", &error));
    assert_mentions(error.text, "default paper");
}

RUN_TESTS(cmocka_unit_test(every_number_takes_its_whole_range_and_no_more),
          cmocka_unit_test(printed_settings_load_back_exactly),
          cmocka_unit_test(a_mistyped_key_gets_a_suggestion),
          cmocka_unit_test(a_choice_ignores_case_and_blanks_around_the_equals_sign),
          cmocka_unit_test(a_file_may_use_nested_or_dotted_keys_and_errors_give_the_line),
          cmocka_unit_test(every_preset_applies))
