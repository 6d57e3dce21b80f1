#include "tools/sim/generator/generator.h"

#include "tools/sim/generator/building.h"
#include "tools/sim/hazards.h"
#include "tools/sim/reachable_area.h"
#include "tools/sim/true_floor.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define START_CLEARANCE_M 0.3
/* A start is good enough if this fraction of the floor can be reached from it. */
#define MIN_REACHABLE_FRACTION 0.5
enum { START_ATTEMPTS = 10, OFFICE_EVERY = 3, CLEAN_EVERY = 4 };

bool generator_has_name(const char *name)
{
    return strncmp(name, "home:", strlen("home:")) == 0 ||
           strncmp(name, "office:", strlen("office:")) == 0;
}

void generator_series_name(int64_t seed, char name[GENERATOR_NAME_SIZE])
{
    snprintf(name, GENERATOR_NAME_SIZE, "%s:%d%s", seed % OFFICE_EVERY ? "home" : "office",
             (int)seed, seed % CLEAN_EVERY ? "" : ":clean");
}

/* The start is anywhere on open floor, but not in a pocket behind furniture or a glass door. */
static void choose_start(struct building *building)
{
    struct world *world = building->world;
    struct floor_plan floor, reachable;
    struct point p;
    double best = 0;
    true_floor_build(world, obstacles_where(world, obstacle_is_permanent), &floor);
    world->start.yaw = rounded(random_between(&building->random, -PI, PI));
    for (int i = 0; i < START_ATTEMPTS && best < MIN_REACHABLE_FRACTION; i++) {
        if (!building_open_point(building, &building->random, START_CLEARANCE_M, &p))
            continue;
        reachable_area_find(&floor, p, &reachable);
        double fraction = true_floor_area_m2(&reachable) / true_floor_area_m2(&floor);
        free(reachable.is_free);
        if (fraction > best) {
            best = fraction;
            world->start = (struct pose){p.x, p.y, world->start.yaw};
            world->has_start = true;
        }
    }
    free(floor.is_free);
}

bool generator_build(struct world *world, const char *name, struct error *error)
{
    const char *number = strchr(name, ':') + 1;
    char *suffix;
    int64_t seed = strtoll(number, &suffix, 10);
    if (!isdigit((unsigned char)*number) || seed > GENERATOR_MAX_SEED ||
        (*suffix && strcmp(suffix, ":clean") != 0))
        return fail(error,
                    "%s: write home:N or office:N with N from 0 to %d, and add :clean for "
                    "no hazards",
                    name, GENERATOR_MAX_SEED);
    bool office = *name == 'o';
    struct building building = {world, office, *suffix != '\0',
                                random_seeded(seed, office ? "office" : "home"),
                                random_seeded(seed, office ? "office hazards" : "home hazards")};
    building_lay_out(&building);
    building_furnish(&building);
    if (!building.clean) {
        do
            building_add_hazards(&building);
        while (!hazards_of(world));
    }
    choose_start(&building);
    free(building.rooms.at);
    free(building.doorways.at);
    free(building.partitions.at);
    free(building.taken.at);
    return true;
}
