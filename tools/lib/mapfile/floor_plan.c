#include "tools/lib/mapfile/floor_plan.h"

#include "common/util/text.h"
#include "tools/lib/mapfile/image.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

/* Map savers write this grey for "unknown", but many also write a free_thresh that would make it
 * free. It is therefore always treated as unknown. */
enum { UNKNOWN_GREY = 205 };
#define MIN_RESOLUTION_M 0.001
#define MAX_RESOLUTION_M 10.0
/* Keeps every position in the world within the range that messages can carry. */
#define MAX_ORIGIN_M 90000.0

/* The keys of the YAML file. */
struct map_metadata {
    double resolution_m;
    double origin[3];       /* x and y in metres, and yaw in radians */
    double free_thresh;     /* a pixel with a lower occupancy probability is free */
    double occupied_thresh; /* one with a higher probability is occupied */
    bool negate, raw, scale;
};

static const char *value_of(const struct yaml_file *yaml, const char *key, const char *fallback)
{
    const struct yaml_entry *entry = yaml_file_find(yaml, key);
    return entry && *entry->value ? entry->value : fallback;
}

static bool parse_origin(const char *text, double origin[3])
{
    size_t length = strlen(text);
    if (length < 2 || text[0] != '[')
        return false;
    char *inner = xformat("%.*s", (int)length - 2, text + 1);
    bool ok = parse_doubles(inner, origin, 3) || parse_doubles(inner, origin, 2);
    free(inner);
    return ok && fabs(origin[0]) <= MAX_ORIGIN_M && fabs(origin[1]) <= MAX_ORIGIN_M;
}

/* Other programs add their own keys, so an unknown key is an error only if it looks like a
 * misspelling of a missing one. */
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

static bool parse_metadata(struct map_metadata *metadata, const struct yaml_file *yaml,
                           struct error *error)
{
    const char *mode = value_of(yaml, "mode", "trinary");
    *metadata =
        (struct map_metadata){.raw = !strcasecmp(mode, "raw"), .scale = !strcasecmp(mode, "scale")};
    if (!value_of(yaml, "image", NULL))
        return fail(error, "no `image:`; name a map_server YAML file, which names its image");
    if (!parse_double(value_of(yaml, "resolution", ""), &metadata->resolution_m) ||
        metadata->resolution_m < MIN_RESOLUTION_M || metadata->resolution_m > MAX_RESOLUTION_M)
        return fail(error, "`resolution:` must be in metres per pixel, from %g to %g",
                    MIN_RESOLUTION_M, MAX_RESOLUTION_M);
    if (yaml_file_find(yaml, "origin.x") ||
        !parse_origin(value_of(yaml, "origin", "[0, 0, 0]"), metadata->origin))
        return fail(error, "`origin:` must be [x, y, yaw], with x and y within %g m", MAX_ORIGIN_M);
    if (!parse_bool(value_of(yaml, "negate", "0"), &metadata->negate))
        return fail(error, "`negate:` must be 0, 1, true or false");
    if (!parse_double(value_of(yaml, "free_thresh", "0.196"), &metadata->free_thresh) ||
        metadata->free_thresh < 0 || metadata->free_thresh > 1)
        return fail(error, "`free_thresh:` must be a number from 0 to 1");
    if (!metadata->raw && !metadata->scale && strcasecmp(mode, "trinary") != 0)
        return fail(error, "`mode: %s` is not known; use trinary, scale or raw", mode);
    return true;
}

/* The image's path may come from another computer, so also look for it next to the YAML file. */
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

/* Lossy compression scatters the grey of unknown cells by about this much, near walls. */
enum { LOSSY_GREY_TOLERANCE = 20 };

/* The probability that the pixel is occupied, or NaN if it is marked as unknown. */
static double pixel_occupancy(const struct map_metadata *metadata, const struct image *image,
                              size_t i)
{
    int grey = image->grey[i], alpha = image->alpha ? image->alpha[i] : 255;
    if (metadata->raw) /* the pixel is the occupancy in percent */
        return grey <= 100 ? grey / 100.0 : NAN;
    int min_alpha = metadata->scale ? 255 : 128;
    if (alpha < min_alpha) /* transparent means unknown */
        return NAN;
    int lightness = metadata->negate ? 255 - grey : grey;
    int tolerance = image->is_lossy ? LOSSY_GREY_TOLERANCE : 0;
    bool is_unknown =
        abs(grey - UNKNOWN_GREY) <= tolerance || abs(lightness - UNKNOWN_GREY) <= tolerance;
    return is_unknown ? NAN : (255 - lightness) / 255.0;
}

void floor_plan_init(struct floor_plan *plan, int width, int height, double resolution_m)
{
    *plan =
        (struct floor_plan){.resolution_m = resolution_m, .box = {-1, -1, width + 1, height + 1}};
    plan->is_free = xcalloc(box_cells(plan->box), 1);
}

static bool is_within_limit(const struct image *image, const struct map_metadata *metadata,
                            struct error *error)
{
    double width_m = (double)image->width * metadata->resolution_m;
    double height_m = (double)image->height * metadata->resolution_m;
    if (width_m * height_m > FLOOR_PLAN_MAX_M2)
        return fail(error,
                    "%.0f x %.0f m exceeds the limit of %.0f m2; check `resolution:` or crop it",
                    width_m, height_m, FLOOR_PLAN_MAX_M2);
    return true;
}

static void from_image(struct floor_plan *plan, uint8_t **is_occupied, const struct image *image,
                       const struct map_metadata *metadata)
{
    floor_plan_init(plan, (int)image->width, (int)image->height, metadata->resolution_m);
    plan->origin = (struct pose){metadata->origin[0], metadata->origin[1], metadata->origin[2]};
    if (is_occupied)
        *is_occupied = xcalloc(box_cells(plan->box), 1);
    struct box inside = box_expanded(plan->box, -1);
    FOR_EACH_CELL (c, inside) {
        /* The image's first row is the top one, but the grid's y axis points up. */
        size_t i = box_index(inside, (struct cell){c.x, inside.y1 - 1 - c.y});
        double occupancy = pixel_occupancy(metadata, image, i);
        plan->is_free[box_index(plan->box, c)] = occupancy < metadata->free_thresh;
        if (is_occupied)
            (*is_occupied)[box_index(plan->box, c)] = occupancy > metadata->occupied_thresh;
    }
}

/* A world does not need this key, so only a map is refused for it. */
static bool parse_occupied_thresh(struct map_metadata *metadata, const struct yaml_file *yaml,
                                  struct error *error)
{
    return (parse_double(value_of(yaml, "occupied_thresh", "0.65"), &metadata->occupied_thresh) &&
            metadata->occupied_thresh >= metadata->free_thresh && metadata->occupied_thresh <= 1) ||
           fail(error, "`occupied_thresh:` must be a number from `free_thresh:` to 1");
}

char *floor_plan_image_path(const char *path)
{
    struct yaml_file yaml = {0};
    struct error error;
    const char *given = yaml_file_read(&yaml, path, &error) ? value_of(&yaml, "image", NULL) : NULL;
    char *image = given ? find_image(path, given) : NULL;
    yaml_file_free(&yaml);
    return image;
}

bool floor_plan_read(struct floor_plan *plan, const struct yaml_file *yaml, const char *path,
                     struct error *error)
{
    return floor_plan_read_trinary(plan, NULL, yaml, path, error);
}

bool floor_plan_read_trinary(struct floor_plan *plan, uint8_t **is_occupied,
                             const struct yaml_file *yaml, const char *path, struct error *error)
{
    struct map_metadata metadata;
    if (!check_spelling(yaml, error) || !parse_metadata(&metadata, yaml, error) ||
        (is_occupied && !parse_occupied_thresh(&metadata, yaml, error)))
        return fail(error, "%s: %s", path, error->text);
    struct image image;
    char *image_path = find_image(path, value_of(yaml, "image", ""));
    bool ok = image_read_size(&image, image_path, error) &&
              is_within_limit(&image, &metadata, error) && image_read(&image, image_path, error);
    if (ok)
        from_image(plan, is_occupied, &image, &metadata);
    image_free(&image);
    free(image_path);
    return ok || fail(error, "%s: %s", path, error->text);
}
