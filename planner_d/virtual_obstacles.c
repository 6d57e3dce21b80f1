#include "planner_d/virtual_obstacles.h"

/* An obstacle this close to an earlier mark is taken to be the same one. */
#define SAME_OBSTACLE_M 0.25
/* The width of an obstacle that the robot hit is unknown. Assuming that it is about as wide as the
 * robot avoids another collision every few centimetres. */
#define ASSUMED_WIDTH_M 0.3

void virtual_obstacles_free(struct virtual_obstacles *obstacles)
{
    free(obstacles->contacts.at);
    free(obstacles->blocked_marks.at);
    free(obstacles->stuck_marks.at);
    free(obstacles->zone_edges.at);
    free(obstacles->guesses.at);
}

bool virtual_obstacles_set_zones(struct virtual_obstacles *obstacles, const char *boundary,
                                 const char *keep_out, struct error *error)
{
    if (!zones_parse(&obstacles->zones, boundary, keep_out, error))
        return false;
    snprintf(obstacles->boundary, sizeof obstacles->boundary, "%s", boundary);
    snprintf(obstacles->keep_out, sizeof obstacles->keep_out, "%s", keep_out);
    obstacles->changed = true;
    return true;
}

/* The first time, the map may just have had the obstacle in a slightly wrong position, so the
 * obstacle is marked. If it happens again, the passage that looks open in the map is marked as
 * closed. */
void virtual_obstacles_mark_blocked(struct virtual_obstacles *obstacles, struct point obstacle,
                                    struct point ahead)
{
    bool is_repeat = points_any_within(&obstacles->blocked_marks, obstacle, SAME_OBSTACLE_M);
    LIST_ADD(&obstacles->blocked_marks, is_repeat ? ahead : obstacle);
    obstacles->changed = true;
}

void virtual_obstacles_mark_stuck(struct virtual_obstacles *obstacles, struct point obstacle,
                                  struct point robot)
{
    if (obstacles->has_new_contact) {
        obstacles->has_new_contact = false;
        return;
    }
    double sideways_rad = bearing(robot, obstacle) + PI / 2;
    LIST_ADD(&obstacles->stuck_marks, obstacle);
    for (int side = -1; side <= 1; side += 2)
        LIST_ADD(&obstacles->blocked_marks,
                 point_towards(obstacle, sideways_rad, side * ASSUMED_WIDTH_M / 2));
    obstacles->changed = true;
}

bool virtual_obstacles_clear_temporary(struct virtual_obstacles *obstacles)
{
    bool removed = obstacles->blocked_marks.count > 0;
    obstacles->blocked_marks.count = 0;
    obstacles->changed |= removed;
    return removed;
}

void virtual_obstacles_apply(struct virtual_obstacles *obstacles, struct costmap *costmap,
                             struct point robot)
{
    struct box box = costmap->map.box;
    unsigned violated_zones = zones_violated(&obstacles->zones, robot);
    bool map_resized = obstacles->zones.count && !box_equal(box, obstacles->map_box);
    if (!obstacles->changed && !map_resized && violated_zones == obstacles->violated_zones)
        return;
    double resolution_m = costmap->map.resolution_m;
    double map_diagonal_m = hypot(box.x1 - box.x0, box.y1 - box.y0) * resolution_m;
    obstacles->zone_edges.count = obstacles->guesses.count = 0;
    zones_add_edges(&obstacles->zones, robot, map_diagonal_m, resolution_m / 2,
                    &obstacles->zone_edges);
    contact_guesses_draw(&obstacles->contacts, costmap, &obstacles->guesses);
    /* A route carries only the first of these if they are many, so the zones come first. */
    const struct points *lists[] = {&obstacles->zone_edges, &obstacles->stuck_marks,
                                    &obstacles->blocked_marks, &obstacles->guesses};
    struct points points = {0};
    for (size_t list = 0; list < COUNT_OF(lists); list++)
        for (size_t i = 0; i < lists[list]->count; i++)
            LIST_ADD(&points, lists[list]->at[i]);
    costmap_set_virtual_obstacles(costmap, &points);
    free(points.at);
    obstacles->changed = false;
    obstacles->violated_zones = violated_zones;
    obstacles->map_box = box;
}
