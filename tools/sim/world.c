#include "tools/sim/world.h"

#include "common/util/text.h"
#include "tools/lib/mapfile/image.h"
#include "tools/sim/demo_world.h"

#include <string.h>

#define OBSTACLE_COURTESY_M 0.1
enum { MAX_OBSTACLES = 64 };

static bool set_obstacle_key(struct obstacle *obstacle, const char *key, const char *text,
                             struct error *error)
{
    const struct {
        const char *key;
        double *place, least;
    } numbers[] = {{"x", &obstacle->x, -1e6},           {"y", &obstacle->y, -1e6},
                   {"width", &obstacle->width, 0},      {"height", &obstacle->height, 0},
                   {"vx", &obstacle->vx, -1e6},         {"vy", &obstacle->vy, -1e6},
                   {"from_s", &obstacle->from_s, 0},    {"until_s", &obstacle->until_s, 0},
                   {"within_m", &obstacle->within_m, 0}};
    if (strcmp(key, "hidden") == 0)
        return parse_switch(text, &obstacle->hidden) || fail(error, "use true or false");
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        double *place = numbers[i].place;
        if (strcmp(key, numbers[i].key) == 0)
            return (parse_real(text, place) && *place >= numbers[i].least && *place <= 1e6) ||
                   fail(error, "use a number from %.0f to 1000000", numbers[i].least);
    }
    return fail(error,
                "the keys are x, y, width, height, vx, vy, from_s, until_s, within_m and hidden");
}

/* `key` is what follows "obstacles" in the entry's own, as in ".3.width". */
static bool take_obstacle_entry(struct world *world, const char *key, const char *text,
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
        LIST_ADD(&world->obstacles, (struct obstacle){NAN, NAN, .width = 0.3, .height = 0.3,
                                                      .until_s = INFINITY, .within_m = INFINITY});
    return set_obstacle_key(&world->obstacles.at[number], rest + 1, text, error);
}

static bool read_obstacles(struct world *world, const struct yaml_file *yaml, const char *path,
                           struct error *error)
{
    for (const struct yaml_entry *entry = yaml->at; entry < yaml->at + yaml->count; entry++) {
        size_t length = strcspn(entry->key, ".");
        if (length == strlen("obstacles") && strncmp(entry->key, "obstacles", length) == 0 &&
            !take_obstacle_entry(world, entry->key + length, entry->value, error))
            return fail(error, "%s: line %zu: %s is not understood; %s", path, entry->line,
                        entry->key, error->text);
    }
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (isnan(world->obstacles.at[i].x) || isnan(world->obstacles.at[i].y))
            return fail(error, "%s: obstacles.%zu has no place; give its x and y", path, i);
    return true;
}

/* Naming the image in place of its YAML is a common slip. */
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
        flat_build(&world->plan);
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

static double gap_to_box(struct point p, struct point middle, double width, double height)
{
    return sqrt(square(max_d(fabs(p.x - middle.x) - width / 2, 0)) +
                square(max_d(fabs(p.y - middle.y) - height / 2, 0)));
}

static double gap_to(const struct obstacle *obstacle, struct point p)
{
    return gap_to_box(p, (struct point){obstacle->x, obstacle->y}, obstacle->width,
                      obstacle->height);
}

void world_advance(struct world *world, double time_s, double step_s, struct point robot,
                   double body_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++) {
        struct obstacle *obstacle = &world->obstacles.at[i], next = *obstacle;
        if (next.present) {
            next.x += next.vx * step_s;
            next.y += next.vy * step_s;
        }
        next.present |= time_s >= next.from_s && gap_to(&next, robot) <= next.within_m;
        if (gap_to(&next, robot) > body_m + OBSTACLE_COURTESY_M)
            *obstacle = next;
        obstacle->present &= time_s < obstacle->until_s;
    }
}

static bool plan_touches(const struct floor_plan *plan, struct point centre, double radius_m,
                         bool is_free)
{
    double edge_m = plan->resolution_m;
    struct point p = point_in_frame(plan->origin, centre);
    if (max_d(fabs(p.x), fabs(p.y)) > 1e9 * edge_m) /* too far out to have a cell's number */
        return !is_free;
    struct box box = box_around(cell_at(p, edge_m), (int)(radius_m / edge_m) + 1);
    FOR_EACH_CELL (c, box)
        if (floor_plan_is_free(plan, c) == is_free &&
            gap_to_box(p, cell_centre(c, edge_m), edge_m, edge_m) <= radius_m)
            return true;
    return false;
}

bool world_touches_solid(const struct world *world, struct point centre, double radius_m)
{
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (world->obstacles.at[i].present && gap_to(&world->obstacles.at[i], centre) <= radius_m)
            return true;
    return plan_touches(&world->plan, centre, radius_m, false);
}

bool world_touches_floor(const struct world *world, struct point centre, double radius_m)
{
    return plan_touches(&world->plan, centre, radius_m, true);
}

/* The slab method. */
static double cast_at_obstacle(const struct obstacle *obstacle, struct pose beam)
{
    double offsets[2] = {obstacle->x - beam.x, obstacle->y - beam.y};
    double halves[2] = {obstacle->width / 2, obstacle->height / 2};
    double direction[2] = {cos(beam.yaw), sin(beam.yaw)}, enters_m = 0, leaves_m = INFINITY;
    for (int axis = 0; axis < 2; axis++) {
        double per_m = 1 / copysign(max_d(fabs(direction[axis]), 1e-12), direction[axis]);
        double a = (offsets[axis] - halves[axis]) * per_m,
               b = (offsets[axis] + halves[axis]) * per_m;
        enters_m = max_d(enters_m, min_d(a, b));
        leaves_m = min_d(leaves_m, max_d(a, b));
    }
    return enters_m <= leaves_m ? enters_m : INFINITY;
}

double world_cast(const struct world *world, struct pose beam, double most_m)
{
    const struct floor_plan *plan = &world->plan;
    struct pose local = pose_relative(plan->origin, beam);
    struct ray ray = ray_from(position(local), (struct point){cos(local.yaw), sin(local.yaw)},
                              plan->resolution_m);
    if (box_has(plan->box, ray.cell)) /* the solid rim keeps the ray inside */
        while (plan->is_free[box_index(plan->box, ray.cell)] && ray.entered_m <= most_m)
            ray_advance(&ray);
    double range_m = ray.entered_m;
    for (size_t i = 0; i < world->obstacles.count; i++)
        if (world->obstacles.at[i].present && !world->obstacles.at[i].hidden)
            range_m = min_d(range_m, cast_at_obstacle(&world->obstacles.at[i], beam));
    return range_m <= most_m ? range_m : INFINITY;
}
