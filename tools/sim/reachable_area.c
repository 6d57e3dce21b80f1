#include "tools/sim/reachable_area.h"

#define DISC_RADIUS_M 0.20
#define MAX_CELL_M 0.05
/* More clearance than this does not make a start position better. */
#define START_CLEARANCE_M 0.8
/* The score of a metre of clearance. It is so large that centrality only breaks ties. */
#define CLEARANCE_WEIGHT 1e6
/* Stands for an infinite squared distance, which the transform could not subtract. */
#define FAR_SQUARED 1e9F

/* Distances sampled at the corners of a plan's cells; large cells are subdivided. The point of a
 * cell that is nearest to a corner is also a corner, so the distances are exact. Corner c is the
 * lower left corner of cell c. */
struct distance_field {
    struct box box;
    double spacing_m;
    int subdivisions; /* of a plan cell, along each axis */
    float *squared;   /* squared distance to the nearest source, in units of the spacing */
    uint8_t *marks;   /* sources for the transform, or corners visited by the flood fill */
};

/* The one-dimensional distance transform, in place: the lower envelope of parabolas. */
static void transform_line(float *line, size_t stride, int count)
{
    double *heights = xcalloc(2 * (size_t)count, sizeof *heights), *starts = heights + count;
    int *apexes = xcalloc((size_t)count, sizeof *apexes), top = -1;
    for (int i = 0; i < count; i++) {
        double height = line[(size_t)i * stride] + square(i), start = -INFINITY;
        while (top >= 0 &&
               (start = (height - heights[top]) / (2 * (i - apexes[top]))) <= starts[top])
            top--;
        top++;
        apexes[top] = i;
        heights[top] = height;
        starts[top] = start;
    }
    for (int i = count - 1; i >= 0; i--) {
        while (starts[top] > i)
            top--;
        line[(size_t)i * stride] = (float)(heights[top] + square(i) - 2.0 * i * apexes[top]);
    }
    free(heights);
    free(apexes);
}

/* Computes each corner's distance to the nearest marked corner, and clears the marks. */
static void distance_transform(struct distance_field *field)
{
    size_t width = box_width(field->box), count = box_cells(field->box);
    for (size_t i = 0; i < count; i++) {
        field->squared[i] = field->marks[i] ? 0 : FAR_SQUARED;
        field->marks[i] = 0;
    }
    for (size_t first = 0; first < count; first += width)
        transform_line(field->squared + first, 1, (int)width);
    for (size_t x = 0; x < width; x++)
        transform_line(field->squared + x, width, field->box.y1 - field->box.y0);
}

static double distance_m(const struct distance_field *field, size_t index)
{
    return sqrt((double)field->squared[index]) * field->spacing_m;
}

static bool subcell_is_free(const struct floor_plan *plan, int subdivisions, int x, int y)
{
    return x >= 0 && y >= 0 &&
           floor_plan_is_free(plan, (struct cell){x / subdivisions, y / subdivisions});
}

/* Returns the distance to the nearest solid cell. The caller frees `squared` and `marks`. */
static struct distance_field clearance_field(const struct floor_plan *plan)
{
    int subdivisions = (int)ceil(plan->resolution_m / MAX_CELL_M - 1e-3);
    struct box box = {0, 0, (plan->box.x1 - 1) * subdivisions + 1,
                      (plan->box.y1 - 1) * subdivisions + 1};
    struct distance_field field = {box, plan->resolution_m / subdivisions, subdivisions,
                                   xcalloc(box_cells(box), sizeof(float)),
                                   xcalloc(box_cells(box), 1)};
    FOR_EACH_CELL (c, box)
        field.marks[box_index(box, c)] = !subcell_is_free(plan, subdivisions, c.x, c.y) ||
                                         !subcell_is_free(plan, subdivisions, c.x - 1, c.y) ||
                                         !subcell_is_free(plan, subdivisions, c.x, c.y - 1) ||
                                         !subcell_is_free(plan, subdivisions, c.x - 1, c.y - 1);
    distance_transform(&field);
    return field;
}

static bool disc_fits(const struct distance_field *field, size_t index)
{
    return distance_m(field, index) >= DISC_RADIUS_M - 1e-6;
}

struct corners LIST_OF(uint32_t);

/* Marks and lists the corners that the disc's centre can reach. Where the disc does not fit, it may
 * still move towards more clearance, so that it can leave a tight start. */
static void flood_fill(struct distance_field *field, size_t start, struct corners *reached)
{
    size_t width = box_width(field->box);
    reached->count = 0;
    LIST_ADD(reached, (uint32_t)start);
    field->marks[start] = 1;
    for (size_t next = 0; next < reached->count && field->squared[start] > 0; next++) {
        size_t from = reached->at[next];
        /* Visit the 3 x 3 neighbourhood. */
        for (size_t i = 0; i < 9; i++) {
            size_t to = from + (i / 3 - 1) * width + i % 3 - 1;
            bool gains_clearance = field->squared[to] > field->squared[from];
            if (field->marks[to] || !(gains_clearance || disc_fits(field, to)))
                continue;
            field->marks[to] = 1;
            LIST_ADD(reached, (uint32_t)to);
        }
    }
}

/* Returns the corner with the most clearance, up to START_CLEARANCE_M, and among equals the one
 * nearest to the centroid. The result is in the plan's frame. */
static struct point best_start(const struct distance_field *field, const struct corners *corners)
{
    struct point centroid = {0, 0}, best = {0, 0};
    for (size_t i = 0; i < corners->count; i++) {
        struct cell c = box_cell(field->box, corners->at[i]);
        centroid = point_lerp(centroid, (struct point){c.x, c.y}, 1.0 / (double)(i + 1));
    }
    double best_score = -INFINITY;
    for (size_t i = 0; i < corners->count; i++) {
        struct cell c = box_cell(field->box, corners->at[i]);
        double score =
            CLEARANCE_WEIGHT * min_d(distance_m(field, corners->at[i]), START_CLEARANCE_M) -
            distance(centroid, (struct point){c.x, c.y});
        if (score > best_score) {
            best_score = score;
            best = (struct point){c.x * field->spacing_m, c.y * field->spacing_m};
        }
    }
    return best;
}

bool reachable_area_pick_start(const struct floor_plan *plan, struct point *start)
{
    struct distance_field field = clearance_field(plan);
    struct corners reached = {0};
    size_t largest = 0;
    for (size_t i = 0, count = box_cells(field.box); i < count; i++) {
        if (field.marks[i] || !disc_fits(&field, i))
            continue;
        flood_fill(&field, i, &reached);
        if (reached.count > largest) {
            largest = reached.count;
            *start = point_from_frame(plan->origin, best_start(&field, &reached));
        }
    }
    free(reached.at);
    free(field.squared);
    free(field.marks);
    return largest > 0;
}

void reachable_area_find(const struct floor_plan *plan, struct point start,
                         struct floor_plan *reachable)
{
    struct distance_field field = clearance_field(plan);
    struct corners reached = {0};
    struct point local = point_in_frame(plan->origin, start);
    struct cell first = {(int)lround(local.x / field.spacing_m),
                         (int)lround(local.y / field.spacing_m)};
    flood_fill(&field, box_index(field.box, first), &reached);
    /* Keep only the corners where the disc fits. If there are none, keep the start. */
    bool fits_somewhere = false;
    for (size_t i = 0; i < reached.count; i++) {
        bool fits = disc_fits(&field, reached.at[i]);
        field.marks[reached.at[i]] = fits;
        fits_somewhere |= fits;
    }
    field.marks[box_index(field.box, first)] |= !fits_somewhere;
    distance_transform(&field);
    floor_plan_init(reachable, field.box.x1 - 1, field.box.y1 - 1, field.spacing_m);
    reachable->origin = plan->origin;
    struct box cells = box_expanded(reachable->box, -1);
    size_t width = box_width(field.box);
    FOR_EACH_CELL (c, cells) {
        size_t i = box_index(field.box, c);
        /* The distance of a cell is the mean over its four corners. */
        double sum_m = distance_m(&field, i) + distance_m(&field, i + 1) +
                       distance_m(&field, i + width) + distance_m(&field, i + width + 1);
        reachable->is_free[box_index(reachable->box, c)] =
            sum_m / 4 <= DISC_RADIUS_M && subcell_is_free(plan, field.subdivisions, c.x, c.y);
    }
    free(reached.at);
    free(field.squared);
    free(field.marks);
}
