#include "tools/sim/hazards.h"

const char *const HAZARD_NAMES[HAZARD_COUNT] = {
    "glass",    "mirror", "dark",       "hidden",         "door",      "walker",
    "follower", "rug",    "lidar_gaps", "wheel_mismatch", "lidar_yaw", "late_stamps"};

static unsigned hazards_of_obstacle(const struct obstacle *obstacle)
{
    static const unsigned by_surface[SURFACE_COUNT] = {[SURFACE_GLASS] = HAZARD_BIT(GLASS),
                                                       [SURFACE_MIRROR] = HAZARD_BIT(MIRROR),
                                                       [SURFACE_DARK] = HAZARD_BIT(DARK)};
    unsigned hazards = obstacle->hidden ? HAZARD_BIT(HIDDEN) : by_surface[obstacle->surface];
    if (!obstacle_is_permanent(obstacle))
        hazards |= obstacle_is_fixed(obstacle) ? HAZARD_BIT(DOOR) : HAZARD_BIT(WALKER);
    return hazards;
}

unsigned hazards_of(const struct world *world)
{
    const struct sensor_errors *errors = &world->errors;
    unsigned hazards = (world->rugs.count ? HAZARD_BIT(RUG) : 0) |
                       (errors->lidar_gaps != 0 ? HAZARD_BIT(LIDAR_GAPS) : 0) |
                       (errors->wheel_mismatch != 0 ? HAZARD_BIT(WHEEL_MISMATCH) : 0) |
                       (errors->lidar_yaw_error_deg != 0 ? HAZARD_BIT(LIDAR_YAW) : 0) |
                       (errors->stamp_delay_s != 0 ? HAZARD_BIT(LATE_STAMPS) : 0);
    for (size_t i = 0; i < world->obstacles.count; i++)
        hazards |= hazards_of_obstacle(&world->obstacles.at[i]);
    for (size_t i = 0; i < world->people.count; i++)
        hazards |= world->people.at[i].follow_m > 0 ? HAZARD_BIT(FOLLOWER) : HAZARD_BIT(WALKER);
    return hazards;
}
