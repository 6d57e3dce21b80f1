#include "tools/sim/world_file.h"

#include "common/util/text.h"
#include "tools/lib/mapfile/image.h"

#include <errno.h>
#include <png.h>
#include <stdio.h>
#include <string.h>

#define MAX_NUMBER 1e6
enum { FREE_GREY = 254, NUMBER_SIZE = 32 };

static const char *const SURFACE_NAMES[SURFACE_COUNT] = {"matte", "glass", "mirror", "dark"};

/* One key of an item, and where the item's struct holds it. A table ends with a zeroed entry. */
struct key {
    const char *name;
    size_t offset;
    enum { KEY_NUMBER, KEY_BOOL, KEY_SURFACE } kind;
    double min, max;
};
/* clang-format off */
#define KEY(type, name, ...) {#name, offsetof(struct type, name), __VA_ARGS__}
/* clang-format on */
#define SIGNED(type, name) KEY(type, name, KEY_NUMBER, -MAX_NUMBER, MAX_NUMBER)
#define POSITIVE(type, name) KEY(type, name, KEY_NUMBER, 0, MAX_NUMBER)

static const struct key OBSTACLE_KEYS[] = {SIGNED(obstacle, x),
                                           SIGNED(obstacle, y),
                                           POSITIVE(obstacle, width),
                                           POSITIVE(obstacle, height),
                                           SIGNED(obstacle, vx),
                                           SIGNED(obstacle, vy),
                                           POSITIVE(obstacle, from_s),
                                           POSITIVE(obstacle, until_s),
                                           POSITIVE(obstacle, within_m),
                                           SIGNED(obstacle, yaw),
                                           KEY(obstacle, round, KEY_BOOL),
                                           KEY(obstacle, surface, KEY_SURFACE),
                                           POSITIVE(obstacle, shut_s),
                                           POSITIVE(obstacle, open_s),
                                           KEY(obstacle, hidden, KEY_BOOL),
                                           {0}};
static const struct key PERSON_KEYS[] = {SIGNED(person, x),
                                         SIGNED(person, y),
                                         KEY(person, speed_mps, KEY_NUMBER, 0, 2),
                                         POSITIVE(person, follow_m),
                                         POSITIVE(person, from_s),
                                         POSITIVE(person, until_s),
                                         KEY(person, legs, KEY_BOOL),
                                         {0}};
static const struct key RUG_KEYS[] = {SIGNED(rug, x),
                                      SIGNED(rug, y),
                                      POSITIVE(rug, width),
                                      POSITIVE(rug, height),
                                      SIGNED(rug, yaw),
                                      KEY(rug, slip, KEY_NUMBER, 0, 1),
                                      KEY(rug, turn_slip, KEY_NUMBER, 0, 1),
                                      {0}};
static const struct key CARRY_KEYS[] = {
    POSITIVE(carry, at_s), SIGNED(carry, x), SIGNED(carry, y), SIGNED(carry, yaw), {0}};
/* The ranges are those of the settings with the same names. */
static const struct key ERROR_KEYS[] = {
    KEY(sensor_errors, lidar_gaps, KEY_NUMBER, 0, 0.5),
    KEY(sensor_errors, wheel_mismatch, KEY_NUMBER, -0.2, 0.2),
    KEY(sensor_errors, lidar_yaw_error_deg, KEY_NUMBER, -45, 45),
    KEY(sensor_errors, stamp_delay_s, KEY_NUMBER, 0, 1),
    {0}};
static const struct key POSE_KEYS[] = {SIGNED(pose, x), SIGNED(pose, y), SIGNED(pose, yaw), {0}};
static const struct rug DEFAULT_RUG = {NAN, NAN, 1, 1, .slip = 0.1, .turn_slip = 0.4};

static bool parse_value(void *value, const struct key *key, const char *text, struct error *error)
{
    if (key->kind == KEY_BOOL)
        return parse_bool(text, value) || fail(error, "use true or false");
    if (key->kind == KEY_NUMBER) {
        double *number = value;
        return (parse_double(text, number) && *number >= key->min && *number <= key->max) ||
               fail(error, "use a number from %.10g to %.10g", key->min, key->max);
    }
    for (enum surface surface = 0; surface < SURFACE_COUNT; surface++) {
        *(enum surface *)value = surface;
        if (strcmp(text, SURFACE_NAMES[surface]) == 0)
            return true;
    }
    return fail(error, "use matte, glass, mirror or dark");
}

static bool set_key(void *item, const struct key *keys, const char *name, const char *text,
                    struct error *error)
{
    for (const struct key *key = keys; key->name; key++)
        if (strcmp(name, key->name) == 0)
            return parse_value((char *)item + key->offset, key, text, error);
    error_set(error, "the keys are %s", keys->name);
    for (const struct key *key = keys + 1; key->name; key++)
        error_set(error, "%s%s%s", error->text, key[1].name ? ", " : " and ", key->name);
    return false;
}

/* `key` is the part of the entry's key after the name of the list, for example ".3.width". */
static bool parse_list_entry(struct world *world, const char *list, const char *key,
                             const char *text, struct error *error)
{
    char *rest = NULL;
    size_t number = *key ? strtoul(key + 1, &rest, 10) : 0;
    if (!rest || rest == key + 1 || *rest != '.')
        return (!*key && (!*text || strcmp(text, "[]") == 0)) ||
               fail(error, "write a list like [{x: 1, y: 2}]");
    if (number >= MAX_OBSTACLES)
        return fail(error, "the limit is %d %s", MAX_OBSTACLES, list);
    if (strcmp(list, "people") == 0) {
        while (world->people.count <= number)
            LIST_ADD(&world->people, person_default());
        return set_key(&world->people.at[number], PERSON_KEYS, rest + 1, text, error);
    }
    if (strcmp(list, "rugs") == 0) {
        while (world->rugs.count <= number)
            LIST_ADD(&world->rugs, DEFAULT_RUG);
        return set_key(&world->rugs.at[number], RUG_KEYS, rest + 1, text, error);
    }
    if (strcmp(list, "carries") == 0) {
        while (world->carries.count <= number)
            LIST_ADD(&world->carries, (struct carry){NAN, NAN, NAN, 0});
        return set_key(&world->carries.at[number], CARRY_KEYS, rest + 1, text, error);
    }
    while (world->obstacles.count <= number)
        LIST_ADD(&world->obstacles, obstacle_default());
    return set_key(&world->obstacles.at[number], OBSTACLE_KEYS, rest + 1, text, error);
}

static bool parse_entry(struct world *world, const struct yaml_entry *entry, struct error *error)
{
    char name[16];
    size_t length = strcspn(entry->key, ".");
    const char *rest = entry->key + length;
    snprintf(name, sizeof name, "%.*s", (int)length, entry->key);
    if (is_one_of(name, "obstacles|people|rugs|carries"))
        return parse_list_entry(world, name, rest, entry->value, error);
    if (strcmp(name, "sensor_errors") == 0)
        return set_key(&world->errors, ERROR_KEYS, rest + (*rest == '.'), entry->value, error);
    if (strcmp(name, "robot_start") != 0)
        return true;
    world->has_start = true;
    return set_key(&world->start, POSE_KEYS, rest + (*rest == '.'), entry->value, error);
}

static bool has_position(double x, double y, const char *list, size_t index, struct error *error)
{
    return !isnan(x + y) || fail(error, "%s.%zu has no position; give its x and y", list, index);
}

static bool check_carries(const struct world *world, struct error *error)
{
    for (size_t i = 0; i < world->carries.count; i++) {
        const struct carry *carry = &world->carries.at[i];
        if (!has_position(carry->x, carry->y, "carries", i, error))
            return false;
        if (isnan(carry->at_s))
            return fail(error, "carries.%zu has no time; give its at_s", i);
        if (i > 0 && carry->at_s <= carry[-1].at_s)
            return fail(error, "carries.%zu is not later than the one before; sort them by at_s",
                        i);
    }
    return true;
}

static bool check_items(const struct world *world, struct error *error)
{
    for (size_t i = 0; i < world->obstacles.count; i++) {
        const struct obstacle *obstacle = &world->obstacles.at[i];
        if (!has_position(obstacle->x, obstacle->y, "obstacles", i, error))
            return false;
        if ((obstacle->shut_s > 0) != (obstacle->open_s > 0))
            return fail(error, "obstacles.%zu needs both shut_s and open_s, or neither", i);
    }
    for (size_t i = 0; i < world->rugs.count; i++)
        if (!has_position(world->rugs.at[i].x, world->rugs.at[i].y, "rugs", i, error))
            return false;
    for (size_t i = 0; i < world->people.count; i++) {
        struct point p = {world->people.at[i].x, world->people.at[i].y};
        if (!has_position(p.x, p.y, "people", i, error))
            return false;
        if (plan_touches(&world->plan, p, PERSON_RADIUS_M, false))
            return fail(error, "people.%zu is within %g m of a wall; move them onto open floor", i,
                        PERSON_RADIUS_M);
    }
    return check_carries(world, error);
}

static bool read_items(struct world *world, const struct yaml_file *yaml, const char *path,
                       struct error *error)
{
    for (size_t i = 0; i < yaml->count; i++)
        if (!parse_entry(world, &yaml->at[i], error))
            return fail(error, "%s: line %zu: %s is not understood; %s", path, yaml->at[i].line,
                        yaml->at[i].key, error->text);
    return check_items(world, error) || fail(error, "%s: %s", path, error->text);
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

bool world_file_read(struct world *world, const char *path, struct error *error)
{
    struct yaml_file yaml;
    bool ok = read_yaml(&yaml, path, error) && floor_plan_read(&world->plan, &yaml, path, error) &&
              read_items(world, &yaml, path, error);
    yaml_file_free(&yaml);
    return ok;
}

/* Returns `text`, filled with a short form of the number that reads back exactly. */
static const char *number_text(double number, char text[NUMBER_SIZE])
{
    snprintf(text, NUMBER_SIZE, "%.15g", number);
    if (strtod(text, NULL) != number)
        snprintf(text, NUMBER_SIZE, "%.17g", number);
    return text;
}

static const char *value_text(const void *item, const struct key *key, char text[NUMBER_SIZE])
{
    const void *value = (const char *)item + key->offset;
    if (key->kind == KEY_BOOL)
        return *(const bool *)value ? "true" : "false";
    return key->kind == KEY_SURFACE ? SURFACE_NAMES[*(const enum surface *)value]
                                    : number_text(*(const double *)value, text);
}

/* Writes the keys whose values differ from those of `defaults`, or all keys if that is NULL. */
static void write_item(FILE *out, const char *prefix, const void *item, const void *defaults,
                       const struct key *keys)
{
    const char *separator = "";
    fprintf(out, "%s{", prefix);
    for (const struct key *key = keys; key->name; key++) {
        char text[NUMBER_SIZE], default_text[NUMBER_SIZE];
        const char *value = value_text(item, key, text);
        if (defaults && strcmp(value, value_text(defaults, key, default_text)) == 0)
            continue;
        fprintf(out, "%s%s: %s", separator, key->name, value);
        separator = ", ";
    }
    fputs("}\n", out);
}

static void write_yaml(const struct world *world, const char *name, FILE *out)
{
    const struct floor_plan *plan = &world->plan;
    const struct obstacle obstacle = obstacle_default();
    const struct person person = person_default();
    char text[4][NUMBER_SIZE];
    fprintf(out, "image: %s.png\nresolution: %s\norigin: [%s, %s, %s]\n", name,
            number_text(plan->resolution_m, text[0]), number_text(plan->origin.x, text[1]),
            number_text(plan->origin.y, text[2]), number_text(plan->origin.yaw, text[3]));
    fputs("negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n", out);
    if (world->has_start)
        write_item(out, "robot_start: ", &world->start, NULL, POSE_KEYS);
    write_item(out, "sensor_errors: ", &world->errors, NULL, ERROR_KEYS);
    for (size_t i = 0; i < world->obstacles.count; i++)
        write_item(out, i ? "  - " : "obstacles:\n  - ", &world->obstacles.at[i], &obstacle,
                   OBSTACLE_KEYS);
    for (size_t i = 0; i < world->people.count; i++)
        write_item(out, i ? "  - " : "people:\n  - ", &world->people.at[i], &person, PERSON_KEYS);
    for (size_t i = 0; i < world->rugs.count; i++)
        write_item(out, i ? "  - " : "rugs:\n  - ", &world->rugs.at[i], NULL, RUG_KEYS);
    for (size_t i = 0; i < world->carries.count; i++)
        write_item(out, i ? "  - " : "carries:\n  - ", &world->carries.at[i], NULL, CARRY_KEYS);
}

static bool write_image(const struct floor_plan *plan, const char *path, struct error *error)
{
    struct box inside = box_expanded(plan->box, -1);
    uint8_t *grey = xcalloc(box_cells(inside), 1);
    FOR_EACH_CELL (c, inside)
        grey[box_index(inside, (struct cell){c.x, inside.y1 - 1 - c.y})] =
            floor_plan_is_free(plan, c) ? FREE_GREY : 0;
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)inside.x1,
                       .height = (png_uint_32)inside.y1,
                       .format = PNG_FORMAT_GRAY};
    bool ok = png_image_write_to_file(&image, path, 0, grey, 0, NULL);
    free(grey);
    return ok || fail(error, "cannot write %s: %s", path, image.message);
}

bool world_file_write(const struct world *world, const char *folder, const char *name,
                      struct error *error)
{
    char *yaml_path = xformat("%s/%s.yaml", folder, name);
    char *image_path = xformat("%s/%s.png", folder, name);
    FILE *out = fopen(yaml_path, "we");
    if (out)
        write_yaml(world, name, out);
    bool ok = ((out && fclose(out) == 0) ||
               fail(error, "cannot write %s: %s", yaml_path, strerror(errno))) &&
              write_image(&world->plan, image_path, error);
    free(yaml_path);
    free(image_path);
    return ok;
}
