#include "mapper_d/localization/views.h"

#include "common/geometry/grid.h"
#include "mapper_d/frontend/normals.h"

#include <string.h>

/* A scan is examined after this much motion. */
#define LOOK_STEP_M 0.4
#define LOOK_STEP_RAD 0.35
/* It becomes a view if it has this many new pieces of wall, or is this far from the last view. */
enum { MIN_NEW_WALLS = 3 };
#define MAX_VIEW_STEP_M 1.0
/* About 100 m of driving. */
enum { MAX_VIEWS = 160 };
enum { SAMPLE_SURFELS = 48 };
/* Farther surfaces are left out: an error of a degree moves them off their wall. */
#define MAX_WALL_RANGE_M 12.0
/* Surfels that are kept at least this far apart have a mean spacing of about VIEW_WALL_M. */
#define MIN_WALL_SPACING_M 0.17F
/* The same for the walls that views_nearest_walls returns. */
#define MIN_QUERY_SPACING_M 0.27F
/* Whatever is off by more than that looks new, so stray returns would pile up as evidence. Hence a
 * new wall needs a twin in the scan before, and must not be the blurred double of an old wall. */
#define CONFIRMED_ACROSS_M 0.05F
#define DOUBLE_ACROSS_M 0.3F
#define TWIN_ALONG_M 0.14F
#define TWIN_COSINE 0.85F
/* A clear point is this far from every return and from the edge of the scan, so that no error of
 * the pose or of the map puts it on a wall. */
#define CLEARANCE_M 0.2
#define MAX_CLEAR_RANGE_M 5.0
/* Sectors of 3 degrees hold a return even where a lidar drops single beams. */
enum { SECTORS = 120 };
enum { LATTICE_EDGE = 512 };

/* Whether one of the surfels is within `radius_m` of `surfel`, on the same side of its wall. */
static bool is_covered(const struct surfels *surfels, const struct surfel *surfel, float radius_m)
{
    for (size_t i = surfels->count; i-- > 0;) {
        const struct surfel *other = &surfels->at[i];
        float dx = other->x - surfel->x, dy = other->y - surfel->y;
        if (dx * dx + dy * dy < radius_m * radius_m && surfel_normal_cosine(other, surfel) > -0.5F)
            return true;
    }
    return false;
}

/* Whether one of the surfels is on the same piece of wall as `surfel`, to within `across_m`. */
static bool has_twin(const struct surfels *surfels, const struct surfel *surfel, float across_m)
{
    for (size_t i = 0; i < surfels->count; i++) {
        const struct surfel *other = &surfels->at[i];
        float dx = other->x - surfel->x, dy = other->y - surfel->y;
        if (fabsf(dx * surfel->normal_y - dy * surfel->normal_x) < TWIN_ALONG_M &&
            fabsf(surfel_point_to_line_m(surfel, other)) < across_m &&
            surfel_normal_cosine(other, surfel) > TWIN_COSINE)
            return true;
    }
    return false;
}

static float range_of(const struct surfel *surfel)
{
    return sqrtf(surfel->x * surfel->x + surfel->y * surfel->y);
}

/* Returns the walls of all views that are in range of `local`, in its frame. */
static struct surfels walls_around(const struct scan_views *views, struct pose local)
{
    struct surfels walls = {0};
    for (size_t v = 0; v < views->chain.count; v++) {
        const struct scan_view *view = &views->chain.at[v];
        struct rigid_transform transform = rigid_transform_of(pose_relative(local, view->local));
        for (size_t i = 0; i < view->walls.count; i++) {
            struct surfel wall = surfel_transform(transform, view->walls.at[i]);
            if (range_of(&wall) <= MAX_WALL_RANGE_M)
                LIST_ADD(&walls, wall);
        }
    }
    return walls;
}

static struct surfels surfels_in_range(const struct deskewed_scan *scan)
{
    struct surfels surfels = {0};
    normals_estimate(&surfels, scan);
    size_t kept = 0;
    for (size_t i = 0; i < surfels.count; i++)
        if (range_of(&surfels.at[i]) <= MAX_WALL_RANGE_M)
            surfels.at[kept++] = surfels.at[i];
    surfels.count = kept;
    return surfels;
}

static void take_sample(struct surfels *sample, const struct surfels *surfels)
{
    size_t count = surfels->count < SAMPLE_SURFELS ? surfels->count : SAMPLE_SURFELS;
    sample->count = 0;
    for (size_t i = 0; i < count; i++)
        LIST_ADD(sample, surfels->at[i * surfels->count / count]);
}

void views_sample_scan(struct surfels *sample, const struct deskewed_scan *scan)
{
    struct surfels surfels = surfels_in_range(scan);
    take_sample(sample, &surfels);
    free(surfels.at);
}

static void find_new_walls(const struct scan_views *views, struct scan_view *view,
                           const struct surfels *surfels)
{
    struct surfels old = walls_around(views, view->local);
    struct surfels before = surfels_in_range(&views->previous);
    struct rigid_transform to_before =
        rigid_transform_of(pose_relative(views->previous_local, view->local));
    for (size_t i = 0; i < surfels->count; i++) {
        const struct surfel *surfel = &surfels->at[i];
        struct surfel then = surfel_transform(to_before, *surfel);
        if (!is_covered(&view->walls, surfel, MIN_WALL_SPACING_M) &&
            !is_covered(&old, surfel, MIN_WALL_SPACING_M) &&
            !has_twin(&old, surfel, DOUBLE_ACROSS_M) &&
            has_twin(&before, &then, CONFIRMED_ACROSS_M))
            LIST_ADD(&view->walls, *surfel);
    }
    free(before.at);
    free(old.at);
}

static int sector_of(struct point p)
{
    return (int)((atan2(p.y, p.x) / (2 * PI) + 1) * SECTORS) % SECTORS;
}

/* Finds the nearest return in each sector, or 0. A beam without a return proves nothing, because
 * it may have met glass or something dark. */
static void find_sector_ranges(const struct deskewed_scan *scan, double *ranges_m)
{
    for (size_t i = 0; i < scan->beams.count; i++) {
        const struct deskewed_beam *beam = &scan->beams.at[i];
        if (beam->range_m <= 0)
            continue;
        struct point end = point_towards(beam->origin, beam->angle_rad, beam->range_m);
        double *range_m = &ranges_m[sector_of(end)];
        *range_m = min_d(*range_m > 0 ? *range_m : INFINITY, hypot(end.x, end.y));
    }
}

static bool is_clear(const double *ranges_m, struct point p)
{
    double range_m = sqrt(square(p.x) + square(p.y));
    if (range_m > MAX_CLEAR_RANGE_M || range_m < CLEARANCE_M)
        return false;
    int own = sector_of(p), spread = (int)ceil(CLEARANCE_M / range_m * SECTORS / (2 * PI));
    for (int sector = own - spread; sector <= own + spread; sector++)
        if (ranges_m[(sector + SECTORS) % SECTORS] < range_m + CLEARANCE_M)
            return false;
    return true;
}

static void find_new_clear_points(struct scan_views *views, struct scan_view *view,
                                  const struct deskewed_scan *scan)
{
    double ranges_m[SECTORS] = {0}, farthest_m = 0;
    find_sector_ranges(scan, ranges_m);
    for (int sector = 0; sector < SECTORS; sector++)
        farthest_m = clamp(ranges_m[sector], farthest_m, MAX_CLEAR_RANGE_M);
    if (!views->clear_owner)
        views->clear_owner = xcalloc((size_t)LATTICE_EDGE * LATTICE_EDGE, sizeof(size_t));
    double cosine = cos(view->local.yaw), sine = sin(view->local.yaw);
    struct box box =
        box_around(cell_at(position(view->local), VIEW_CLEAR_M), (int)(farthest_m / VIEW_CLEAR_M));
    FOR_EACH_CELL (c, box) {
        size_t *owner = &views->clear_owner[(c.y & (LATTICE_EDGE - 1)) * LATTICE_EDGE +
                                            (c.x & (LATTICE_EDGE - 1))];
        struct point centre = cell_centre(c, VIEW_CLEAR_M);
        double dx = centre.x - view->local.x, dy = centre.y - view->local.y;
        struct point p = {cosine * dx + sine * dy, cosine * dy - sine * dx};
        if (*owner > views->forgotten || !is_clear(ranges_m, p))
            continue;
        *owner = views->forgotten + views->chain.count + 1;
        LIST_ADD(&view->clear, (struct clear_point){(float)p.x, (float)p.y});
    }
}

static size_t count_returns(const struct deskewed_scan *scan)
{
    size_t returns = 0;
    for (size_t i = 0; i < scan->beams.count; i++)
        returns += scan->beams.at[i].range_m > 0;
    return returns;
}

/* Whether the robot has moved since the last look, or sees much more than then, as after a scan
 * that was cut short or blocked. */
static bool take_look(struct scan_views *views, const struct deskewed_scan *scan, struct pose local)
{
    size_t returns =
        (size_t)min_d((double)count_returns(scan), (double)count_returns(&views->previous));
    if (distance(position(local), position(views->last_look)) < LOOK_STEP_M &&
        fabs(wrap_angle(local.yaw - views->last_look.yaw)) < LOOK_STEP_RAD &&
        4 * returns <= 5 * views->last_look_returns)
        return false;
    views->last_look = local;
    views->last_look_returns = returns;
    return true;
}

static void view_free(struct scan_view *view)
{
    free(view->sample.at);
    free(view->walls.at);
    free(view->clear.at);
}

static double add_view_if_useful(struct scan_views *views, const struct deskewed_scan *scan,
                                 struct pose local)
{
    struct scan_view view = {local};
    struct surfels surfels = surfels_in_range(scan);
    take_sample(&view.sample, &surfels);
    find_new_walls(views, &view, &surfels);
    free(surfels.at);
    size_t count = views->chain.count;
    bool far = count && distance(position(local), position(views->chain.at[count - 1].local)) >=
                            MAX_VIEW_STEP_M;
    if (view.walls.count < MIN_NEW_WALLS && !far) {
        view_free(&view);
        return 0;
    }
    find_new_clear_points(views, &view, scan);
    LIST_ADD(&views->chain, view);
    views->wall_m += VIEW_WALL_M * (double)view.walls.count;
    return VIEW_WALL_M * (double)view.walls.count;
}

double views_add_scan(struct scan_views *views, const struct deskewed_scan *scan, struct pose local)
{
    double new_wall_m = take_look(views, scan, local) ? add_view_if_useful(views, scan, local) : 0;
    deskewed_scan_transform(&views->previous, scan, (struct pose){0, 0, 0});
    views->previous_local = local;
    return new_wall_m;
}

void views_forget_oldest(struct scan_views *views)
{
    if (views->chain.count <= MAX_VIEWS)
        return;
    size_t excess = views->chain.count - MAX_VIEWS;
    for (size_t i = 0; i < excess; i++) {
        views->wall_m -= VIEW_WALL_M * (double)views->chain.at[i].walls.count;
        view_free(&views->chain.at[i]);
    }
    memmove(views->chain.at, views->chain.at + excess, MAX_VIEWS * sizeof *views->chain.at);
    views->chain.count = MAX_VIEWS;
    views->forgotten += excess;
}

static int nearer_first(const void *left, const void *right)
{
    const struct surfel *a = left, *b = right;
    if (range_of(a) != range_of(b))
        return range_of(a) < range_of(b) ? -1 : 1;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : (a->y > b->y) - (a->y < b->y);
}

void views_nearest_walls(const struct scan_views *views, size_t count, struct surfels *nearest)
{
    struct surfels walls = walls_around(views, views->chain.at[views->chain.count - 1].local);
    if (walls.count)
        qsort(walls.at, walls.count, sizeof *walls.at, nearer_first);
    nearest->count = 0;
    for (size_t i = 0; i < walls.count && nearest->count < count; i++)
        if (!is_covered(nearest, &walls.at[i], MIN_QUERY_SPACING_M))
            LIST_ADD(nearest, walls.at[i]);
    free(walls.at);
}

void views_free(struct scan_views *views)
{
    for (size_t i = 0; i < views->chain.count; i++)
        view_free(&views->chain.at[i]);
    free(views->chain.at);
    free(views->clear_owner);
    free(views->previous.beams.at);
}
