/* Tests the generator of homes and offices. */
#include "tests/support/unit.h"
#include "tools/sim/generator/generator.h"
#include "tools/sim/hazards.h"
#include "tools/sim/true_floor.h"

TEST(the_series_has_connected_worlds_with_every_hazard_and_a_clean_quarter)
{
    unsigned all_hazards = 0;
    for (int seed = 1; seed <= 40; seed++) {
        char name[GENERATOR_NAME_SIZE];
        struct world world;
        struct error error;
        generator_series_name(seed, name);
        assert_true(world_load(&world, name, &error));
        assert_int_equal(hazards_of(&world) == 0, seed % 4 == 0);
        all_hazards |= hazards_of(&world);
        assert_true(world.has_start);
        assert_false(world_touches_solid(&world, position(world.start), 0.25));
        double area_m2 = true_floor_area_m2(&world.plan);
        assert_in_range(area_m2, 20, 125);
        true_floor_keep_connected(&world.plan, position(world.start));
        assert_true(true_floor_area_m2(&world.plan) > 0.95 * area_m2);
        world_free(&world);
    }
    assert_int_equal(all_hazards, (1U << HAZARD_COUNT) - 1);
}

TEST(a_malformed_name_is_rejected)
{
    static const char *const names[] = {"home:", "home:-1", "office:1:dirty", "home:99999999999"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct world world;
        struct error error;
        assert_false(world_load(&world, names[i], &error));
        world_free(&world);
    }
}

RUN_TESTS(cmocka_unit_test(the_series_has_connected_worlds_with_every_hazard_and_a_clean_quarter),
          cmocka_unit_test(a_malformed_name_is_rejected))
