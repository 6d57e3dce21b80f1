#include "tools/lib/mapfile/map_reader.h"

#include "tools/lib/mapfile/floor_plan.h"

/* Allows for the rounding of numbers in a YAML file. */
#define EPSILON 1e-4
/* This bounds the cell indices, before the exact check of the grid's size. */
#define MAX_EXTENT_M 1e6

struct source {
    struct floor_plan plan;
    uint8_t *is_occupied; /* for each cell of the plan's box */
    int samples;          /* along each edge of a cell of the new grid */
};

/* The cells of the new grid that the image may touch. */
static struct box bounds_of(const struct floor_plan *plan, double resolution_m)
{
    struct box box = {0};
    for (int corner = 0; corner < 4; corner++) {
        struct point local = {(corner & 1 ? plan->box.x1 : 0) * plan->resolution_m,
                              (corner & 2 ? plan->box.y1 : 0) * plan->resolution_m};
        struct point p = point_from_frame(plan->origin, local);
        p = (struct point){clamp(p.x, -MAX_EXTENT_M, MAX_EXTENT_M),
                           clamp(p.y, -MAX_EXTENT_M, MAX_EXTENT_M)};
        box = box_union(box, box_around(cell_at(p, resolution_m), 0));
    }
    return box;
}

/* Enough samples for one in every pixel. In a turned image, they must be denser by the diagonal. */
static int samples_for(const struct floor_plan *plan, double resolution_m)
{
    double spread = fabs(cos(plan->origin.yaw)) + fabs(sin(plan->origin.yaw));
    return (int)max_d(ceil(spread * resolution_m / plan->resolution_m - EPSILON), 1);
}

/* Returns 1 if any part of the cell is occupied, else -1 if at least half is free, else 0. */
static int classify(const struct source *source, struct cell c, double resolution_m)
{
    const struct floor_plan *plan = &source->plan;
    int n = source->samples, free_samples = 0;
    for (int row = 0; row < n; row++) {
        for (int column = 0; column < n; column++) {
            struct point p = {(c.x + (column + 0.5 + EPSILON) / n) * resolution_m,
                              (c.y + (row + 0.5 + EPSILON) / n) * resolution_m};
            struct cell pixel = cell_at(point_in_frame(plan->origin, p), plan->resolution_m);
            if (box_contains(plan->box, pixel) && source->is_occupied[box_index(plan->box, pixel)])
                return 1;
            free_samples += floor_plan_is_free(plan, pixel);
        }
    }
    return 2 * free_samples >= n * n ? -1 : 0;
}

static bool resample(struct map *map, struct source *source, double resolution_m,
                     const struct mapper_settings *settings, struct error *error)
{
    struct box box = bounds_of(&source->plan, resolution_m);
    if (!map_create(map, resolution_m, box))
        return fail(error,
                    "it is too large for cells of %g m; crop it, or raise "
                    "mapper.resolution_m",
                    resolution_m);
    source->samples = samples_for(&source->plan, resolution_m);
    size_t occupied = 0;
    FOR_EACH_CELL (c, box) {
        int sign = classify(source, c, resolution_m);
        double log_odds = sign > 0 ? settings->log_odds_max : settings->log_odds_min;
        if (sign)
            map->log_odds[box_index(map->box, c)] = (int8_t)lround(log_odds / LOG_ODDS_STEP);
        map->known_cells += sign != 0;
        occupied += sign > 0;
    }
    if (occupied == 0 || occupied == map->known_cells)
        return fail(error, "it shows no %s; check `negate:` and `%s:`",
                    occupied ? "free floor" : "wall", occupied ? "free_thresh" : "occupied_thresh");
    return true;
}

bool map_read(struct map *map, const char *yaml_path, double resolution_m,
              const struct mapper_settings *settings, struct error *error)
{
    struct yaml_file yaml = {0};
    struct source source = {0};
    bool ok = yaml_file_read(&yaml, yaml_path, error) &&
              floor_plan_read_trinary(&source.plan, &source.is_occupied, &yaml, yaml_path, error) &&
              (resample(map, &source, resolution_m, settings, error) ||
               fail(error, "%s: %s", yaml_path, error->text));
    yaml_file_free(&yaml);
    free(source.plan.is_free);
    free(source.is_occupied);
    if (!ok)
        map_free(map);
    return ok;
}
