/* Enforces the mission boundary and the keep-out zones, whatever path the planner sends. Their
 * edges are obstacles. If the robot's centre is on the wrong side all the same, after a pose
 * correction or a change of the zones, it may only turn on the spot and take the shortest way out.
 */
#pragma once
#include "base_d/collision_monitor.h"
#include "common/geometry/zones.h"
#include "common/messages/stage.h"

/* Zero-initialise it. All positions are in the map frame. */
struct zone_guard {
    struct zones zones;
    bool is_lost; /* the robot does not know where the zones are, so it may only turn */
    bool has_position;
    struct point position; /* of the robot, at the last update */
    unsigned violated;     /* as from zones_violated */
    bool has_exit;
    struct point exit, exit_from; /* the nearest exit, and the position that it was found for */
    unsigned announced;           /* the zones that were named in a recent warning */
    int64_t announced_ns;
    char reason[160]; /* for `progress` messages; empty unless a zone is violated */
};

/* Replaces the zones. Text that is not valid leaves them as they are. */
void zone_guard_set_zones(struct zone_guard *guard, const char *boundary, const char *keep_out);

/* Tells the guard whether the robot's pose is in a temporary map, in which zones mean nothing. */
void zone_guard_set_lost(struct zone_guard *guard, bool is_lost);

/* Call this in each cycle once the robot's position is known. Returns true if the robot has just
 * entered a zone or jumped across one, and must stop at once. It then also publishes a warning. */
bool zone_guard_update(struct zone_guard *guard, struct point robot, int64_t now_ns,
                       const struct publisher *out);

/* Appends the nearby edges to `obstacles`, in the frame of `robot`. `radius_m` is the clearance
 * that the collision monitor keeps from the robot's centre. */
void zone_guard_add_obstacles(const struct zone_guard *guard, struct pose robot, double radius_m,
                              struct points *obstacles);

/* Returns the part of `command` that is allowed for a robot with the heading `yaw`. */
struct velocity zone_guard_limit(const struct zone_guard *guard, double yaw,
                                 struct velocity command);
