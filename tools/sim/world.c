#include "tools/sim/world.h"

#include "common/util/text.h"
#include "tools/lib/mapfile/image.h"
#include "tools/sim/demo_world.h"

#include <string.h>

/* An obstacle does not appear or move within this distance of the robot's outline. */
#define OBSTACLE_CLEARANCE_M 0.1
#define DEFAULT_OBSTACLE_SIZE_M 0.3
/* Beyond this many cells from the origin, a cell index could overflow an int. */
#define MAX_CELL_INDEX 1e9
enum { MAX_OBSTACLES = 64 };

static bool set_obstacle_key(struct obstacle *obstacle, const char *key, const char *text,
                             struct error *error)
{
    const struct {
        const char *key;
        double *value, min;
    } numbers[] = {{"x", &obstacle->x, -1e6},           {"y", &obstacle->y, -1e6},
                   {"width", &obstacle->width, 0},      {"height", &obstacle->height, 0},
                   {"vx", &obstacle->vx, -1e6},         {"vy", &obstacle->vy, -1e6},
                   {"from_s", &obstacle->from_s, 0},    {"until_s", &obstacle->until_s, 0},
                   {"within_m", &obstacle->within_m, 0}};
    if (strcmp(key, "hidden") == 0)
        return parse_bool(text, &obstacle->hidden) || fail(error, "use true or false");
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        double *value = numbers[i].value;
        if (strcmp(key, numbers[i].key) == 0)
            return (parse_double(text, value) && *value >= numbers[i].min && *value <= 1e6) ||
                   fail(error, "use a number from %.0f to 1000000", numbers[i].min);
    }
    return fail(error,
                "the keys are x, y, width, height, vx, vy, from_s, until_s, within_m and hidden");
}

/* `key` is the part of the entry's key after "obstacles", for example ".3.width". */
static bool parse_obstacle_entry(struct world *world, const char *key, const char *text,
                                 struct error *error)
{
    char *rest = NULL;
    size_t number = *key ? strtoul(key + 1, &rest, 10) : 0;
    if (!rest || rest == key + 1 || *rest != '.')
        return (!*key && (!*text || strcmp(text, "[]") == 0)) ||
               fail(error, "write a list like [{x: 1, y: 2}]");
    if (number >= MAX_OBSTACLES)
        return fail(error, "the limit is %d obstacles", MAX_OBSTACLES);
    while (world->obstacles.count <= number)
        LIST_ADD(&world->obstacles, (struct obstacle){NAN, NAN, .width = DEFAULT_OBSTACLE_SIZE_M,
                                                      .height = DEFAULT_OBSTACLE_SIZE_M,
                                                      .until_s = INFINITY, .within_m = INFINITY});
    return set_obstacle_key(&world->obstacles.at[number], rest + 1, text, error);
}

static bool read_obstacles(struct world *world, const struct yaml_file *yaml, const char *path,
                           struct error *error)
{
    for (const struct yaml_entry *entry = yaml->at; entry < yaml->at + yaml->count; entry++) {
        size_t length = strcspn(entry->key, ".");
        if (length == strlen("obstacles") && strncmp(entry->key, "obstacles", length) == 0 &&
            !parse_obstacle_entry(world, entry->key + length, entry->value, error))
            return fail(error, "%s: line %zu: %s is not understood; %s", path, entry->line,
                        entry->key, error->text);
    }
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (isnan(world->obstacles.at[i].x) || isnan(world->obstacles.at[i].y))
            return fail(error, "%s: obstacles.%zu has no position; give its x and y", path, i);
    return true;
}

/* Users often give the image instead of its YAML file, so that mistake has its own error. */
static bool read_yaml(struct yaml_file *yaml, const char *path, struct error *error)
{
    struct image image;
    struct error ignored;
    if (yaml_file_read(yaml, path, error))
        return true;
    if (image_read_size(&image, path, &ignored))
        error_set(
            error,
            "%s is an image; name its YAML file, or write one with `image:` and `resolution:`",
            path);
    return false;
}

bool world_load(struct world *world, const char *path, struct error *error)
{
    *world = (struct world){0};
    if (!path) {
        demo_world_build(&world->plan);
        return true;
    }
    struct yaml_file yaml;
    bool ok = read_yaml(&yaml, path, error) && floor_plan_read(&world->plan, &yaml, path, error) &&
              read_obstacles(world, &yaml, path, error);
    yaml_file_free(&yaml);
    return ok;
}

void world_free(struct world *world)
{
    free(world->plan.is_free);
    free(world->obstacles.at);
}

static double distance_to_box(struct point p, struct point centre, double width, double height)
{
    return sqrt(square(max_d(fabs(p.x - centre.x) - width / 2, 0)) +
                square(max_d(fabs(p.y - centre.y) - height / 2, 0)));
}

static double distance_to_obstacle(const struct obstacle *obstacle, struct point p)
{
    return distance_to_box(p, (struct point){obstacle->x, obstacle->y}, obstacle->width,
                           obstacle->height);
}

void world_advance(struct world *world, double time_s, double step_s, struct point robot,
                   double robot_radius_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++) {
        struct obstacle *obstacle = &world->obstacles.at[i], next = *obstacle;
        if (next.present) {
            next.x += next.vx * step_s;
            next.y += next.vy * step_s;
        }
        next.present |=
            time_s >= next.from_s && distance_to_obstacle(&next, robot) <= next.within_m;
        if (distance_to_obstacle(&next, robot) > robot_radius_m + OBSTACLE_CLEARANCE_M)
            *obstacle = next;
        obstacle->present &= time_s < obstacle->until_s;
    }
}

/* Returns true if the disc overlaps a free cell (`is_free` true) or a solid cell (false). */
static bool plan_touches(const struct floor_plan *plan, struct point centre, double radius_m,
                         bool is_free)
{
    double cell_m = plan->resolution_m;
    struct point p = point_in_frame(plan->origin, centre);
    if (max_d(fabs(p.x), fabs(p.y)) > MAX_CELL_INDEX * cell_m)
        return !is_free;
    struct box box = box_around(cell_at(p, cell_m), (int)(radius_m / cell_m) + 1);
    FOR_EACH_CELL (c, box)
        if (floor_plan_is_free(plan, c) == is_free &&
            distance_to_box(p, cell_centre(c, cell_m), cell_m, cell_m) <= radius_m)
            return true;
    return false;
}

bool world_touches_solid(const struct world *world, struct point centre, double radius_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (world->obstacles.at[i].present &&
            distance_to_obstacle(&world->obstacles.at[i], centre) <= radius_m)
            return true;
    return plan_touches(&world->plan, centre, radius_m, false);
}

bool world_touches_floor(const struct world *world, struct point centre, double radius_m)
{
    return plan_touches(&world->plan, centre, radius_m, true);
}

/* Intersects a ray with a box by the slab method. Returns INFINITY if the ray misses. */
static double raycast_obstacle(const struct obstacle *obstacle, struct pose beam)
{
    double offsets[2] = {obstacle->x - beam.x, obstacle->y - beam.y};
    double half_sizes[2] = {obstacle->width / 2, obstacle->height / 2};
    double direction[2] = {cos(beam.yaw), sin(beam.yaw)}, entry_m = 0, exit_m = INFINITY;
    for (int axis = 0; axis < 2; axis++) {
        double inverse = 1 / copysign(max_d(fabs(direction[axis]), 1e-12), direction[axis]);
        double a = (offsets[axis] - half_sizes[axis]) * inverse,
               b = (offsets[axis] + half_sizes[axis]) * inverse;
        entry_m = max_d(entry_m, min_d(a, b));
        exit_m = min_d(exit_m, max_d(a, b));
    }
    return entry_m <= exit_m ? entry_m : INFINITY;
}

double world_raycast(const struct world *world, struct pose beam, double max_range_m)
{
    const struct floor_plan *plan = &world->plan;
    struct pose local = pose_relative(plan->origin, beam);
    struct ray ray = ray_from(position(local), (struct point){cos(local.yaw), sin(local.yaw)},
                              plan->resolution_m);
    if (box_contains(plan->box, ray.cell)) /* the plan's solid border keeps the ray inside */
        while (plan->is_free[box_index(plan->box, ray.cell)] && ray.entered_m <= max_range_m)
            ray_advance(&ray);
    double range_m = ray.entered_m;
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (world->obstacles.at[i].present && !world->obstacles.at[i].hidden)
            range_m = min_d(range_m, raycast_obstacle(&world->obstacles.at[i], beam));
    return range_m <= max_range_m ? range_m : INFINITY;
}
