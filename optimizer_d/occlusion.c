#include "optimizer_d/occlusion.h"

enum { QUARTER_TURN = VISIBILITY_RAYS / 4 };

/* How a view could come to see the cell. */
struct approach {
    int ray;
    double depth_m; /* that the ray must reach */
    double share;   /* the filter, without its factor for the heading */
};

static struct approach approach_from(const struct visibility *sight, struct filter filter,
                                     struct point view)
{
    double range_m = distance(sight->from, view),
           by_range = min_d(1 - (range_m - filter.range_m) / filter.fade_m, 1);
    if (by_range <= 0)
        return (struct approach){0};
    int straight = visibility_ray_to(sight, view);
    for (int aside = 0; aside < QUARTER_TURN / 2; aside++) {
        double angle = aside * VISIBILITY_STEP_RAD, lit = 1 - angle * range_m / filter.fade_m;
        double depth_m = min_d(range_m * (1 - square(angle) / 2), filter.range_m) - 1e-3;
        for (int side = -1; lit > 0 && side <= 1; side += 2)
            if (visibility_depth(sight, straight + side * aside) >= depth_m)
                return (struct approach){(straight + side * aside + VISIBILITY_RAYS) %
                                             VISIBILITY_RAYS,
                                         depth_m, by_range * lit};
    }
    return (struct approach){0};
}

/* At right angles to the wedge's last ray on that side. */
static struct point shadow_beside(const struct visibility *sight, struct approach approach,
                                  int side, double fade_m)
{
    for (int aside = 0; aside < QUARTER_TURN; aside++)
        if (visibility_depth(sight, approach.ray + side * (aside + 1)) < approach.depth_m)
            return point_towards(
                (struct point){0, 0},
                (approach.ray + side * aside) * VISIBILITY_STEP_RAD + side * PI / 2, 1 / fade_m);
    return (struct point){0, 0};
}

static double lit_share(const struct boundary_cell *cell, struct point view)
{
    double deepest = 0;
    for (int side = 0; side < 2; side++)
        deepest = max_d(deepest, cell->shadows[side].x * (view.x - cell->centre.x) +
                                     cell->shadows[side].y * (view.y - cell->centre.y));
    return 1 - deepest;
}

void shadows_fit(struct boundary_cell *cell, const struct visibility *sight, struct filter filter,
                 const struct pose *views, size_t count)
{
    struct approach approaches[MAX_VIEWS], best = {0};
    size_t best_view = 0;
    for (size_t v = 0; v < count; v++) {
        approaches[v] = approach_from(sight, filter, position(views[v]));
        /* Among equals the farthest, since its wedge holds for the nearer ones too. */
        if (approaches[v].share > best.share ||
            (approaches[v].share == best.share && approaches[v].depth_m > best.depth_m)) {
            best = approaches[v];
            best_view = v;
        }
    }
    cell->hidden = UINT32_MAX;
    if (best.share == 0)
        return;
    cell->shadows[0] = shadow_beside(sight, best, -1, filter.fade_m);
    cell->shadows[1] = shadow_beside(sight, best, 1, filter.fade_m);
    for (size_t v = 0; v < count; v++)
        if (v == best_view || (approaches[v].share > 0 &&
                               lit_share(cell, position(views[v])) < approaches[v].share + 0.3))
            cell->hidden &= ~(UINT32_C(1) << v);
}
