#include "optimizer_d/optimize_path.h"

#include "common/messages/scan.h"
#include "common/util/random.h"
#include "optimizer_d/gain_cells.h"
#include "optimizer_d/heading_sweeps.h"
#include "optimizer_d/lbfgs.h"

#include <assert.h>

#include <string.h>

/* The limits on the spacing of view-points, for the time objective. */
#define MIN_SPACING_M 0.3
#define MAX_SPACING_M 1.0
#define PAPER_SPACING_M 0.6  /* Algorithm 1 expects a view-point every two cells of 0.3 m */
#define CLEARANCE_STEP_M 0.1 /* the largest distance between two samples of the clearance */
#define FADE_M 0.6           /* fuzzy_filter.fade_m for the time objective */
/* In metres of driving. If the path loses sight of a target that the route sees, however small, the
 * robot must come back for it. Other targets count for nothing: a later route will see them. */
#define KEPT_TARGET_WEIGHT_M 6.0
/* A narrower sensor does not see the corner that a shortened path cuts. Only its headings are
 * optimised. */
#define SIDE_VIEW_FOV_DEG 180
enum { ITERATIONS_PER_FIT = 8 }; /* the occlusion model is fitted again after this many */

struct optimization {
    const struct settings *settings;
    struct path_problem problem;
    struct tape tape;
    struct boundary_cells targets;  /* all gain cells near the path */
    struct boundary_cells boundary; /* the targets that count towards the gain */
    /* The rays from each cell of those two lists. Both are empty if occlusion is switched off. */
    struct visibilities target_visibilities, visibilities;
    struct poses path; /* the part of the path that is optimised */
};

/* Places view-points along the route, at most `spacing_m` apart, and keeps its corners. Stops at
 * MAX_VIEWS view-points. Returns the index of the first pose of the route that was not used. */
static size_t subdivide(const struct poses *route, double spacing_m, struct poses *out)
{
    LIST_ADD(out, route->at[0]);
    for (size_t i = 1; i < route->count; i++) {
        struct pose a = route->at[i - 1], b = route->at[i];
        double parts = ceil(distance(position(a), position(b)) / spacing_m);
        for (int part = 1; part <= parts; part++) {
            if (out->count == MAX_VIEWS)
                return i;
            struct point p = point_lerp(position(a), position(b), part / parts);
            LIST_ADD(out,
                     part < parts ? (struct pose){p.x, p.y, bearing(position(a), position(b))} : b);
        }
    }
    return route->count;
}

/* The step Sample of Algorithm 1. The samples are drawn only once, so that the objective does not
 * change between evaluations. */
static void draw_samples(struct optimization *opt, int64_t seed)
{
    struct random random = random_seeded(seed, "samples");
    struct path_problem *problem = &opt->problem;
    size_t segments = opt->path.count - 1;
    while (problem->sample_count < segments && problem->sample_count + segments <= MAX_VIEWS) {
        size_t segment = random_below(&random, segments);
        problem->samples[problem->sample_count++] =
            (struct view_sample){segment, random_between(&random, 0, 1)};
    }
}

static bool sees(const struct optimization *opt, struct pose view, size_t target)
{
    bool in_view =
        information_gain_filter(opt->problem.filter, view, &opt->targets.at[target]) >= 1;
    return in_view && (!opt->target_visibilities.count ||
                       visibility_contains(&opt->target_visibilities.at[target], position(view)));
}

static bool path_sees(const struct optimization *opt, size_t target)
{
    for (size_t view = 1; view < opt->path.count; view++)
        if (sees(opt, opt->path.at[view], target))
            return true;
    return false;
}

/* The set Lambda of Algorithm 1. It leaves out the cells that the two fixed ends see, because the
 * robot sees those on any path between them. */
static void select_gain_cells(struct optimization *opt)
{
    const struct poses *path = &opt->path;
    for (size_t i = 0; i < opt->targets.count; i++) {
        if (sees(opt, path->at[0], i) || sees(opt, path->at[path->count - 1], i))
            continue;
        struct boundary_cell cell = opt->targets.at[i];
        if (opt->problem.minimize_time && !path_sees(opt, i))
            continue;
        cell.weight = opt->problem.minimize_time ? KEPT_TARGET_WEIGHT_M : cell.weight;
        LIST_ADD(&opt->boundary, cell);
        if (opt->target_visibilities.count)
            LIST_ADD(&opt->visibilities, opt->target_visibilities.at[i]);
    }
}

static void set_up_problem(struct optimization *opt, const struct costmap *costmap, int64_t seed)
{
    const struct settings *settings = opt->settings;
    struct path_problem *problem = &opt->problem;
    /* The time objective ignores the heading, because heading_sweeps_add chooses it afterwards. */
    if (problem->minimize_time)
        problem->filter = (struct fuzzy_filter){.range_m = visibility_range(settings),
                                                .fade_m = FADE_M,
                                                .cos_half_fov = -1,
                                                .smooth_top = true};
    else
        problem->filter = information_gain_paper_filter(settings->lidar.range_m,
                                                        radians(settings->lidar.fov_deg));
    double radius_m = problem->filter.range_m + problem->filter.fade_m;
    if (problem->minimize_time) {
        gain_cells_from_prediction(costmap, &opt->path, radius_m, &opt->targets);
    } else {
        gain_cells_from_boundariness(costmap, &opt->path, radius_m, &opt->targets);
        draw_samples(opt, seed);
    }
    for (size_t i = 0; settings->optimizer.occlusion && i < opt->targets.count; i++) {
        LIST_ADD(&opt->target_visibilities, (struct visibility){0});
        visibility_cast(&opt->target_visibilities.at[i], costmap, opt->targets.at[i].centre,
                        problem->filter.range_m, opt->targets.at[i].depth_m);
    }
    select_gain_cells(opt);
}

/* Fits the occlusion model to the current path, and then evaluates the objective. */
static struct objective_value refit_and_evaluate(struct optimization *opt)
{
    struct pose views[MAX_VIEWS];
    size_t count = objective_views(&opt->problem, &opt->path, views);
    for (size_t i = 0; i < opt->visibilities.count; i++)
        occlusion_fit(&opt->boundary.at[i], &opt->visibilities.at[i], opt->problem.filter, views,
                      count);
    fused_gain_pack(&opt->boundary, &opt->problem.boundary);
    return objective_evaluate(&opt->tape, &opt->problem, &opt->path, NULL);
}

static void copy_poses(struct poses *to, const struct poses *from)
{
    to->count = 0;
    for (size_t i = 0; i < from->count; i++)
        LIST_ADD(to, from->at[i]);
}

/* Alternates between minimising the objective and fitting the occlusion model. An intermediate path
 * may cross unknown cells or end in a shadow, so `best` keeps the best collision-free one. */
static struct optimize_result minimize(struct optimization *opt, struct poses *best)
{
    const struct costmap *costmap = opt->problem.costmap;
    struct objective_value initial = refit_and_evaluate(opt), lowest = initial;
    copy_poses(best, &opt->path);
    bool keeps_route =
        opt->problem.minimize_time && opt->settings->lidar.fov_deg < SIDE_VIEW_FOV_DEG;
    for (int64_t remaining = keeps_route ? 0 : opt->settings->optimizer.iterations; remaining > 0;
         remaining -= ITERATIONS_PER_FIT) {
        int64_t iterations = remaining < ITERATIONS_PER_FIT ? remaining : ITERATIONS_PER_FIT;
        lbfgs_minimize(&opt->tape, &opt->problem, &opt->path, iterations);
        struct objective_value current = refit_and_evaluate(opt);
        if (current.objective < lowest.objective &&
            costmap_path_clear(costmap, &opt->path, 0, position(opt->path.at[0]),
                               costmap->min_clearance_m)) {
            lowest = current;
            copy_poses(best, &opt->path);
        }
    }
    return (struct optimize_result){.route = initial, .path = lowest};
}

struct optimize_result optimize_path(const struct settings *settings, const struct costmap *costmap,
                                     int64_t seed, const struct poses *route, struct poses *path)
{
    assert(route->count > 0);
    bool minimize_time = strcmp(settings->optimizer.objective, "time") == 0;
    double even_spacing_m = path_length(route) / max_d(MAX_VIEWS - (double)route->count, 1);
    double spacing_m =
        minimize_time ? clamp(even_spacing_m, MIN_SPACING_M, MAX_SPACING_M) : PAPER_SPACING_M;
    struct optimization opt = {
        .settings = settings,
        .problem = {.minimize_time = minimize_time,
                    .smoothness = settings->optimizer.smoothness,
                    .costmap = costmap,
                    .samples_per_segment = (int)ceil(spacing_m / CLEARANCE_STEP_M)}};
    size_t first_unused = subdivide(route, spacing_m, &opt.path);
    struct optimize_result scores = {0};
    if (opt.path.count > 2) {
        set_up_problem(&opt, costmap, seed);
        scores = minimize(&opt, path);
        if (minimize_time && opt.target_visibilities.count &&
            settings->lidar.fov_deg < OMNIDIRECTIONAL_FOV_DEG)
            heading_sweeps_add(path, &opt.targets, &opt.target_visibilities, settings);
        for (size_t i = first_unused; i < route->count; i++)
            LIST_ADD(path, route->at[i]);
    } else {
        copy_poses(path, route);
    }
    tape_free(&opt.tape);
    free(opt.problem.boundary.packs.at);
    free(opt.targets.at);
    free(opt.boundary.at);
    free(opt.target_visibilities.at);
    free(opt.visibilities.at);
    free(opt.path.at);
    return scores;
}
