#include "tools/sim/reachable_area.h"

#define DISC_M 0.20
#define LARGEST_CELL_M 0.05
#define ROOMY_START_M 0.8

/* The corners of a plan's cells, split finer where those are large. From a corner the nearest point
 * of any cell is a corner too, so these distances are exact. Corner c is the lowest of cell c. */
struct lattice {
    struct box box;
    double spacing_m;
    int split;
    float *squared; /* the distance to the nearest source, in spacings */
    uint8_t *marks;
};

/* The lower envelope of parabolas (Felzenszwalb and Huttenlocher 2012). */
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

/* Measures from the marked corners, and clears the marks. */
static void measure(struct lattice *lattice)
{
    size_t width = box_width(lattice->box), count = box_cells(lattice->box);
    for (size_t i = 0; i < count; i++) {
        lattice->squared[i] = lattice->marks[i] ? 0 : 1e9F;
        lattice->marks[i] = 0;
    }
    for (size_t first = 0; first < count; first += width)
        transform_line(lattice->squared + first, 1, (int)width);
    for (size_t x = 0; x < width; x++)
        transform_line(lattice->squared + x, width, lattice->box.y1 - lattice->box.y0);
}

static double metres(const struct lattice *lattice, size_t index)
{
    return sqrt((double)lattice->squared[index]) * lattice->spacing_m;
}

static bool fine_is_free(const struct floor_plan *plan, int split, int x, int y)
{
    return x >= 0 && y >= 0 && floor_plan_is_free(plan, (struct cell){x / split, y / split});
}

static struct lattice clearance_of(const struct floor_plan *plan)
{
    int split = (int)ceil(plan->resolution_m / LARGEST_CELL_M - 1e-3);
    struct box box = {0, 0, (plan->box.x1 - 1) * split + 1, (plan->box.y1 - 1) * split + 1};
    struct lattice lattice = {box, plan->resolution_m / split, split,
                              xcalloc(box_cells(box), sizeof(float)), xcalloc(box_cells(box), 1)};
    FOR_EACH_CELL (c, box)
        lattice.marks[box_index(box, c)] = !fine_is_free(plan, split, c.x, c.y) ||
                                           !fine_is_free(plan, split, c.x - 1, c.y) ||
                                           !fine_is_free(plan, split, c.x, c.y - 1) ||
                                           !fine_is_free(plan, split, c.x - 1, c.y - 1);
    measure(&lattice);
    return lattice;
}

static bool disc_fits(const struct lattice *lattice, size_t index)
{
    return metres(lattice, index) >= DISC_M - 1e-6;
}

struct corners LIST_OF(uint32_t);

/* Marks and lists where the disc gets to. A start that is too tight for it may climb out. */
static void flood(struct lattice *lattice, size_t start, struct corners *reached)
{
    size_t width = box_width(lattice->box);
    reached->count = 0;
    LIST_ADD(reached, (uint32_t)start);
    lattice->marks[start] = 1;
    for (size_t next = 0; next < reached->count && lattice->squared[start] > 0; next++) {
        size_t from = reached->at[next];
        for (size_t i = 0; i < 9; i++) {
            size_t to = from + (i / 3 - 1) * width + i % 3 - 1;
            if (lattice->marks[to] ||
                !(disc_fits(lattice, to) || lattice->squared[to] > lattice->squared[from]))
                continue;
            lattice->marks[to] = 1;
            LIST_ADD(reached, (uint32_t)to);
        }
    }
}

/* Roomy enough, and then as near the middle of the corners as can be. */
static struct point best_spot(const struct lattice *lattice, const struct corners *corners)
{
    struct point middle = {0, 0}, best = {0, 0};
    for (size_t i = 0; i < corners->count; i++) {
        struct cell c = box_cell(lattice->box, corners->at[i]);
        middle = point_lerp(middle, (struct point){c.x, c.y}, 1.0 / (double)(i + 1));
    }
    double best_score = -INFINITY;
    for (size_t i = 0; i < corners->count; i++) {
        struct cell c = box_cell(lattice->box, corners->at[i]);
        double score = 1e6 * min_d(metres(lattice, corners->at[i]), ROOMY_START_M) -
                       distance(middle, (struct point){c.x, c.y});
        if (score > best_score) {
            best_score = score;
            best = (struct point){c.x * lattice->spacing_m, c.y * lattice->spacing_m};
        }
    }
    return best;
}

bool reach_pick_start(const struct floor_plan *plan, struct point *start)
{
    struct lattice lattice = clearance_of(plan);
    struct corners reached = {0};
    size_t largest = 0;
    for (size_t i = 0, count = box_cells(lattice.box); i < count; i++) {
        if (lattice.marks[i] || !disc_fits(&lattice, i))
            continue;
        flood(&lattice, i, &reached);
        if (reached.count > largest) {
            largest = reached.count;
            *start = point_from_frame(plan->origin, best_spot(&lattice, &reached));
        }
    }
    free(reached.at);
    free(lattice.squared);
    free(lattice.marks);
    return largest > 0;
}

void reach_find(const struct floor_plan *plan, struct point start, struct floor_plan *reachable)
{
    struct lattice lattice = clearance_of(plan);
    struct corners reached = {0};
    struct point local = point_in_frame(plan->origin, start);
    struct cell first = {(int)lround(local.x / lattice.spacing_m),
                         (int)lround(local.y / lattice.spacing_m)};
    flood(&lattice, box_index(lattice.box, first), &reached);
    /* The disc stands only where it fits or, if it fits nowhere, at the start. */
    bool fits_somewhere = false;
    for (size_t i = 0; i < reached.count; i++)
        fits_somewhere |= lattice.marks[reached.at[i]] = disc_fits(&lattice, reached.at[i]);
    lattice.marks[box_index(lattice.box, first)] |= !fits_somewhere;
    measure(&lattice);
    floor_plan_init(reachable, lattice.box.x1 - 1, lattice.box.y1 - 1, lattice.spacing_m);
    reachable->origin = plan->origin;
    struct box cells = box_widened(reachable->box, -1);
    size_t width = box_width(lattice.box);
    FOR_EACH_CELL (c, cells) {
        size_t i = box_index(lattice.box, c);
        double sum_m = metres(&lattice, i) + metres(&lattice, i + 1) + metres(&lattice, i + width) +
                       metres(&lattice, i + width + 1);
        reachable->is_free[box_index(reachable->box, c)] =
            sum_m / 4 <= DISC_M && fine_is_free(plan, lattice.split, c.x, c.y);
    }
    free(reached.at);
    free(lattice.squared);
    free(lattice.marks);
}
