#include "tools/sim/world.h"

#include "tools/sim/demo_world.h"
#include "tools/sim/generator/generator.h"
#include "tools/sim/world_file.h"

/* Beyond this many cells from the origin, a cell index could overflow an int. */
#define MAX_CELL_INDEX 1e9
/* A dark surface returns every beam from within this range. */
#define DARK_RANGE_M 0.7
/* A reflected beam starts this far from the mirror, so that it does not meet it again. */
#define REFLECTION_GAP_M 1e-6
/* More than the rounding error of any length. */
#define ROUNDING_M 1e-6
enum { MAX_REFLECTIONS = 3 };
/* A surface returns a beam that is within this angle of its normal. These are estimates. */
static const double RETURN_ANGLE_DEG[SURFACE_COUNT] = {
    [SURFACE_GLASS] = 3, [SURFACE_MIRROR] = 2, [SURFACE_DARK] = 20};

bool world_load(struct world *world, const char *path, struct error *error)
{
    *world = (struct world){0};
    if (path)
        return generator_has_name(path) ? generator_build(world, path, error)
                                        : world_file_read(world, path, error);
    demo_world_build(&world->plan);
    return true;
}

void world_free(struct world *world)
{
    free(world->plan.is_free);
    free(world->obstacles.at);
    free(world->people.at);
    free(world->rugs.at);
    free(world->carries.at);
}

void world_advance(struct world *world, double time_s, double step_s, struct point robot,
                   double robot_radius_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++)
        obstacle_advance(&world->obstacles.at[i], time_s, step_s, robot, robot_radius_m);
    for (size_t i = 0; i < world->people.count; i++)
        person_advance(&world->people.at[i], world, time_s, step_s, robot, robot_radius_m);
}

static double distance_to_cell(struct point p, struct cell c, double cell_m)
{
    struct point centre = cell_centre(c, cell_m);
    return sqrt(square(max_d(fabs(p.x - centre.x) - cell_m / 2, 0)) +
                square(max_d(fabs(p.y - centre.y) - cell_m / 2, 0)));
}

bool plan_touches(const struct floor_plan *plan, struct point centre, double radius_m, bool is_free)
{
    double cell_m = plan->resolution_m;
    struct point p = point_in_frame(plan->origin, centre);
    if (max_d(fabs(p.x), fabs(p.y)) > MAX_CELL_INDEX * cell_m)
        return !is_free;
    struct box box = box_around(cell_at(p, cell_m), (int)(radius_m / cell_m) + 1);
    FOR_EACH_CELL (c, box)
        if (floor_plan_is_free(plan, c) == is_free && distance_to_cell(p, c, cell_m) <= radius_m)
            return true;
    return false;
}

static bool touches_person(const struct world *world, struct point centre, double radius_m)
{
    for (size_t i = 0; i < world->people.count; i++) {
        const struct obstacle *parts = world->people.at[i].parts;
        for (size_t k = 0; k < PERSON_PARTS; k++)
            if (parts[k].present && obstacle_distance(&parts[k], centre) <= radius_m)
                return true;
    }
    return false;
}

bool world_touches_structure(const struct world *world, struct point centre, double radius_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (world->obstacles.at[i].present &&
            obstacle_distance(&world->obstacles.at[i], centre) <= radius_m)
            return true;
    return plan_touches(&world->plan, centre, radius_m, false);
}

bool world_touches_solid(const struct world *world, struct point centre, double radius_m)
{
    return touches_person(world, centre, radius_m) ||
           world_touches_structure(world, centre, radius_m);
}

const struct obstacle *world_invisible_contact(const struct world *world, struct point centre,
                                               double radius_m)
{
    const struct obstacle *nearest = NULL;
    for (size_t i = 0; i < world->obstacles.count; i++) {
        const struct obstacle *obstacle = &world->obstacles.at[i];
        if (obstacle->present && obstacle_distance(obstacle, centre) <= radius_m) {
            radius_m = obstacle_distance(obstacle, centre);
            nearest = obstacle;
        }
    }
    bool visible = !nearest || obstacle_is_visible(nearest) ||
                   touches_person(world, centre, radius_m) ||
                   plan_touches(&world->plan, centre, radius_m, false);
    return visible ? NULL : nearest;
}

const struct rug *world_rug_at(const struct world *world, struct point p)
{
    for (size_t i = 0; i < world->rugs.count; i++) {
        const struct rug *rug = &world->rugs.at[i];
        struct point local = point_in_frame((struct pose){rug->x, rug->y, rug->yaw}, p);
        if (fabs(local.x) <= rug->width / 2 && fabs(local.y) <= rug->height / 2)
            return rug;
    }
    return NULL;
}

/* The result is more than `max_range_m` if no solid cell is within that range. */
static double raycast_plan(const struct floor_plan *plan, struct pose beam, double max_range_m)
{
    struct pose local = pose_relative(plan->origin, beam);
    struct ray ray = ray_from(position(local), (struct point){cos(local.yaw), sin(local.yaw)},
                              plan->resolution_m);
    if (!box_contains(plan->box, ray.cell))
        return 0;
    /* This is the simulator's innermost loop, so it moves a pointer instead of calling ray_advance.
     * The plan's solid border keeps the ray inside. */
    const uint8_t *is_free = plan->is_free + box_index(plan->box, ray.cell);
    ptrdiff_t row_step = ray.step.y * (ptrdiff_t)box_width(plan->box);
    while (*is_free && ray.entered_m <= max_range_m) {
        if (ray.next_m.x < ray.next_m.y) {
            ray.entered_m = ray.next_m.x;
            ray.next_m.x += ray.delta_m.x;
            is_free += ray.step.x;
        } else {
            ray.entered_m = ray.next_m.y;
            ray.next_m.y += ray.delta_m.y;
            is_free += row_step;
        }
    }
    return ray.entered_m;
}

/* One straight part of a beam, and the nearest surface that it has been found to stop at. */
struct beam_segment {
    struct point from, direction;
    bool glass_returns; /* false to look through all glass */
    struct ray_hit hit;
    enum surface surface;
    bool square_on;
};

/* A cheap test that rejects most obstacles. A disc of this radius contains the obstacle, with room
 * to spare for rounding. */
static inline bool may_meet(const struct beam_segment *segment, const struct obstacle *obstacle)
{
    double x = obstacle->x - segment->from.x, y = obstacle->y - segment->from.y;
    double ahead_m = x * segment->direction.x + y * segment->direction.y;
    double aside_m = x * segment->direction.y - y * segment->direction.x;
    double radius_m = (obstacle->width + obstacle->height) / 2 + ROUNDING_M;
    double outside_m = max_d(fabs(aside_m), max_d(-ahead_m, ahead_m - segment->hit.range_m));
    return outside_m <= radius_m;
}

static void try_obstacle(struct beam_segment *segment, const struct obstacle *obstacle)
{
    if (!obstacle->present || obstacle->hidden)
        return;
    struct ray_hit hit = obstacle_raycast(obstacle, segment->from, segment->direction);
    if (hit.range_m >= segment->hit.range_m)
        return;
    double cosine = fabs(hit.normal.x * segment->direction.x + hit.normal.y * segment->direction.y);
    bool square_on = cosine >= cos(radians(RETURN_ANGLE_DEG[obstacle->surface]));
    if (obstacle->surface == SURFACE_GLASS && !(square_on && segment->glass_returns))
        return;
    segment->hit = hit;
    segment->surface = obstacle->surface;
    segment->square_on = square_on;
}

static struct beam_segment trace(const struct world *world, struct pose beam, double max_range_m,
                                 bool glass_returns)
{
    struct beam_segment segment = {position(beam),
                                   {cos(beam.yaw), sin(beam.yaw)},
                                   glass_returns,
                                   {raycast_plan(&world->plan, beam, max_range_m)}};
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (may_meet(&segment, &world->obstacles.at[i]))
            try_obstacle(&segment, &world->obstacles.at[i]);
    for (size_t i = 0; i < world->people.count; i++)
        for (size_t k = 0; k < PERSON_PARTS; k++)
            if (may_meet(&segment, &world->people.at[i].parts[k]))
                try_obstacle(&segment, &world->people.at[i].parts[k]);
    return segment;
}

double world_raycast(const struct world *world, struct pose beam, double max_range_m)
{
    double range_m = 0;
    for (int reflections = 0; reflections <= MAX_REFLECTIONS; reflections++) {
        struct beam_segment segment = trace(world, beam, max_range_m - range_m, true);
        range_m += segment.hit.range_m;
        if (range_m > max_range_m)
            break;
        if (segment.surface == SURFACE_MATTE || segment.square_on)
            return range_m;
        if (segment.surface == SURFACE_DARK)
            return range_m <= DARK_RANGE_M ? range_m : INFINITY;
        struct point p =
            point_towards(segment.from, beam.yaw, segment.hit.range_m - REFLECTION_GAP_M);
        double normal_rad = atan2(segment.hit.normal.y, segment.hit.normal.x);
        beam = (struct pose){p.x, p.y, wrap_angle(2 * normal_rad + PI - beam.yaw)};
    }
    return INFINITY;
}

bool world_is_in_view(const struct world *world, struct pose beam, double length_m)
{
    return trace(world, beam, length_m, false).hit.range_m >= length_m;
}
