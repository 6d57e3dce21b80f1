#include "tools/lib/mapfile/floor_plan.h"

#include "common/util/text.h"
#include "tools/lib/mapfile/image.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

/* Map savers write this for "unknown", and many then give a free_thresh that would make it free. */
enum { UNKNOWN_GREY = 205 };

struct log_reader {
    double resolution_m, origin[3], free_thresh;
    bool negate, raw, scale;
};

static const char *value_of(const struct yaml_file *yaml, const char *key, const char *otherwise)
{
    const struct yaml_entry *entry = yaml_file_find(yaml, key);
    return entry && *entry->value ? entry->value : otherwise;
}

static bool parse_origin(const char *text, double origin[3])
{
    size_t length = strlen(text);
    if (length < 2 || text[0] != '[')
        return false;
    char *inner = xformat("%.*s", (int)length - 2, text + 1);
    bool ok = parse_doubles(inner, origin, 3) || parse_doubles(inner, origin, 2);
    free(inner);
    return ok && fabs(origin[0]) <= 90000 && fabs(origin[1]) <= 90000;
}

/* Other programs add keys of their own, so only a near miss of one that is absent is a mistake. */
static bool check_spelling(const struct yaml_file *yaml, struct error *error)
{
    static const char *const keys[] = {"image", "resolution", "origin", "negate", "free_thresh"};
    for (size_t k = 0; k < COUNT_OF(keys); k++) {
        if (yaml_file_find(yaml, keys[k]))
            continue;
        for (size_t i = 0; i < yaml->count; i++) {
            const struct yaml_entry *entry = &yaml->at[i];
            if (!strchr(entry->key, '.') &&
                edit_distance(entry->key, keys[k]) <= strlen(keys[k]) / 3)
                return fail(error, "line %zu: `%s:` is not known; did you mean `%s:`?", entry->line,
                            entry->key, keys[k]);
        }
    }
    return true;
}

static bool parse_reading(struct log_reader *reading, const struct yaml_file *yaml,
                          struct error *error)
{
    const char *mode = value_of(yaml, "mode", "trinary");
    *reading =
        (struct log_reader){.raw = !strcasecmp(mode, "raw"), .scale = !strcasecmp(mode, "scale")};
    if (!value_of(yaml, "image", NULL))
        return fail(error, "no `image:`; name a map_server YAML file, which names its image");
    if (!parse_real(value_of(yaml, "resolution", ""), &reading->resolution_m) ||
        reading->resolution_m < 0.001 || reading->resolution_m > 10)
        return fail(error, "`resolution:` must be the metres for each pixel, from 0.001 to 10");
    if (yaml_file_find(yaml, "origin.x") ||
        !parse_origin(value_of(yaml, "origin", "[0, 0, 0]"), reading->origin))
        return fail(error, "`origin:` must be [x, y, yaw], with x and y within 90000 m");
    if (!parse_switch(value_of(yaml, "negate", "0"), &reading->negate))
        return fail(error, "`negate:` must be 0, 1, true or false");
    if (!parse_real(value_of(yaml, "free_thresh", "0.196"), &reading->free_thresh) ||
        reading->free_thresh < 0 || reading->free_thresh > 1)
        return fail(error, "`free_thresh:` must be a number from 0 to 1");
    if (!reading->raw && !reading->scale && strcasecmp(mode, "trinary") != 0)
        return fail(error, "`mode: %s` is not known; use trinary, scale or raw", mode);
    return true;
}

/* A path from another computer still ends in the image's name, so look beside the YAML too. */
static char *find_image(const char *yaml_path, const char *given)
{
    const char *slash = strrchr(yaml_path, '/'), *name = given + strlen(given);
    int folder_length = slash ? (int)(slash - yaml_path) + 1 : 0;
    while (name > given && name[-1] != '/' && name[-1] != '\\')
        name--;
    char *as_given = xformat("%.*s%s", *given == '/' ? 0 : folder_length, yaml_path, given);
    char *beside = xformat("%.*s%s", folder_length, yaml_path, name);
    bool moved = access(as_given, F_OK) != 0 && access(beside, F_OK) == 0;
    free(moved ? as_given : beside);
    return moved ? beside : as_given;
}

static bool pixel_is_free(const struct log_reader *reading, int grey, int alpha)
{
    if (reading->raw)
        return grey <= 100 && grey / 100.0 < reading->free_thresh;
    if (alpha < (reading->scale ? 255 : 128)) /* see-through means unknown */
        return false;
    int lightness = reading->negate ? 255 - grey : grey;
    return grey != UNKNOWN_GREY && lightness != UNKNOWN_GREY &&
           (255 - lightness) / 255.0 < reading->free_thresh;
}

void floor_plan_init(struct floor_plan *plan, int width, int height, double resolution_m)
{
    *plan =
        (struct floor_plan){.resolution_m = resolution_m, .box = {-1, -1, width + 1, height + 1}};
    plan->is_free = xcalloc(box_cells(plan->box), 1);
}

static bool is_within_limit(const struct image *image, const struct log_reader *reading,
                            struct error *error)
{
    double width_m = (double)image->width * reading->resolution_m;
    double height_m = (double)image->height * reading->resolution_m;
    if (width_m * height_m > FLOOR_PLAN_MAX_M2)
        return fail(error,
                    "%.0f x %.0f m is past the limit of %.0f m2; check `resolution:` or crop it",
                    width_m, height_m, FLOOR_PLAN_MAX_M2);
    return true;
}

static void from_image(struct floor_plan *plan, const struct image *image,
                       const struct log_reader *reading)
{
    floor_plan_init(plan, (int)image->width, (int)image->height, reading->resolution_m);
    plan->origin = (struct pose){reading->origin[0], reading->origin[1], reading->origin[2]};
    struct box inside = box_widened(plan->box, -1);
    FOR_EACH_CELL (c, inside) {
        size_t i = box_index(inside, (struct cell){c.x, inside.y1 - 1 - c.y});
        plan->is_free[box_index(plan->box, c)] =
            pixel_is_free(reading, image->grey[i], image->alpha ? image->alpha[i] : 255);
    }
}

bool floor_plan_read(struct floor_plan *plan, const struct yaml_file *yaml, const char *path,
                     struct error *error)
{
    struct log_reader reading;
    if (!check_spelling(yaml, error) || !parse_reading(&reading, yaml, error))
        return fail(error, "%s: %s", path, error->text);
    struct image image;
    char *image_path = find_image(path, value_of(yaml, "image", ""));
    bool ok = image_read_size(&image, image_path, error) &&
              is_within_limit(&image, &reading, error) && image_read(&image, image_path, error);
    if (ok)
        from_image(plan, &image, &reading);
    image_free(&image);
    free(image_path);
    return ok || fail(error, "%s: %s", path, error->text);
}
