#include "optimizer_d/optimize_path.h"

#include "common/messages/scan.h"
#include "common/util/random.h"
#include "optimizer_d/gain_cells.h"
#include "optimizer_d/heading_sweeps.h"
#include "optimizer_d/lbfgs.h"

#include <string.h>

#define CLOSEST_SPACING_M 0.3
#define WIDEST_SPACING_M 1.0
#define PAPER_SPACING_M 0.6 /* two of its cells */
#define PROBE_M 0.1
#define FADE_M 0.6
/* In metres of driving: to lose sight of what the route sees, however small, means a trip back;
 * and for a metre of frontier that the route does not see, there is a small reward. */
#define KEPT_WORTH_M 2.0
#define EXTRA_WORTH 0.1
#define ROUND_STEPS 8.0

struct job {
    const struct settings *settings;
    struct problem problem;
    struct tape tape;
    struct boundary targets, boundary; /* all near the path, and those that the gain counts */
    struct sights target_sights, sights;
    struct poses moving; /* the part of the path that is optimised */
};

/* Spreads view-points over as much of the route as MAX_VIEWS reach, keeping its corners.
 * Returns the route's first view-point that is left over. */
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

/* Algorithm 1's samples, drawn once so that the objective is a function. */
static void draw_samples(struct job *job, int64_t seed)
{
    struct random random = random_seeded(seed, "samples");
    struct problem *problem = &job->problem;
    size_t segments = job->moving.count - 1;
    while (problem->sample_count < segments && problem->sample_count + segments <= MAX_VIEWS) {
        size_t segment = random_below(&random, segments);
        problem->samples[problem->sample_count++] =
            (struct sample){segment, random_between(&random, 0, 1)};
    }
}

static bool sees(const struct job *job, struct pose view, size_t target)
{
    bool in_view = fuzzy_filter(job->problem.filter, view, &job->targets.at[target]) >= 1;
    return in_view && (!job->target_sights.count ||
                       visibility_contains(&job->target_sights.at[target], position(view)));
}

/* What the two ends see is seen whatever happens between them. */
static void choose_boundary(struct job *job)
{
    const struct poses *path = &job->moving;
    for (size_t i = 0; i < job->targets.count; i++) {
        if (sees(job, path->at[0], i) || sees(job, path->at[path->count - 1], i))
            continue;
        struct boundary_cell cell = job->targets.at[i];
        size_t view = 1;
        while (job->problem.by_time && view < path->count && !sees(job, path->at[view], i))
            view++;
        if (job->problem.by_time)
            cell.weight = view < path->count ? KEPT_WORTH_M : EXTRA_WORTH * cell.weight;
        LIST_ADD(&job->boundary, cell);
        if (job->target_sights.count)
            LIST_ADD(&job->sights, job->target_sights.at[i]);
    }
}

static void pose_problem(struct job *job, const struct costmap *costmap, int64_t seed)
{
    const struct settings *settings = job->settings;
    struct problem *problem = &job->problem;
    problem->filter = problem->by_time
                          ? (struct filter){visibility_range(settings), FADE_M, -1, true}
                          : paper_filter(settings->lidar.range_m, radians(settings->lidar.fov_deg));
    double reach_m = problem->filter.range_m + problem->filter.fade_m;
    if (problem->by_time) {
        targets_behind_frontier(costmap, &job->moving, reach_m, &job->targets);
    } else {
        targets_of_paper(costmap, &job->moving, reach_m, &job->targets);
        draw_samples(job, seed);
    }
    for (size_t i = 0; settings->optimizer.occlusion && i < job->targets.count; i++) {
        LIST_ADD(&job->target_sights, (struct visibility){0});
        visibility_cast(&job->target_sights.at[i], costmap, job->targets.at[i].centre,
                        problem->filter.range_m);
    }
    choose_boundary(job);
}

/* With the shadows fitted to where the path is now. */
static struct evaluation assess(struct job *job)
{
    struct pose views[MAX_VIEWS];
    size_t count = objective_views(&job->problem, &job->moving, views);
    for (size_t i = 0; i < job->sights.count; i++)
        shadows_fit(&job->boundary.at[i], &job->sights.at[i], job->problem.filter, views, count);
    boundary_pack(&job->boundary, &job->problem.boundary);
    return objective_evaluate(&job->tape, &job->problem, &job->moving, NULL);
}

static void copy_poses(struct poses *to, const struct poses *from)
{
    to->count = 0;
    for (size_t i = 0; i < from->count; i++)
        LIST_ADD(to, from->at[i]);
}

/* A round may end across the unknown or in a shadow; only the best clear result is kept. */
static struct refinement improve(struct job *job, struct poses *best)
{
    const struct costmap *costmap = job->problem.costmap;
    struct evaluation first = assess(job), kept = first;
    copy_poses(best, &job->moving);
    for (int64_t left = job->settings->optimizer.iterations; left > 0;
         left -= (int64_t)ROUND_STEPS) {
        descend(&job->tape, &job->problem, &job->moving, (int64_t)min_d((double)left, ROUND_STEPS));
        struct evaluation now = assess(job);
        if (now.objective < kept.objective &&
            costmap_path_clear(costmap, &job->moving, 0, position(job->moving.at[0]),
                               costmap->least_m)) {
            kept = now;
            copy_poses(best, &job->moving);
        }
    }
    return (struct refinement){first, kept};
}

struct refinement refine(const struct settings *settings, const struct costmap *costmap,
                         int64_t seed, const struct poses *route, struct poses *path)
{
    bool by_time = strcmp(settings->optimizer.objective, "time") == 0;
    double even_m = path_length(route) / max_d(MAX_VIEWS - (double)route->count, 1);
    double spacing_m =
        by_time ? clamp(even_m, CLOSEST_SPACING_M, WIDEST_SPACING_M) : PAPER_SPACING_M;
    struct job job = {settings,
                      {by_time, settings->optimizer.smoothness, .costmap = costmap,
                       .probes = (int)ceil(spacing_m / PROBE_M)}};
    size_t rest = subdivide(route, spacing_m, &job.moving);
    struct refinement scores = {0};
    if (job.moving.count > 2) {
        pose_problem(&job, costmap, seed);
        scores = improve(&job, path);
        if (by_time && job.target_sights.count && settings->lidar.fov_deg < ALL_ROUND_FOV_DEG)
            looks_add(path, &job.targets, &job.target_sights, radians(settings->lidar.fov_deg));
        for (size_t i = rest; i < route->count; i++)
            LIST_ADD(path, route->at[i]);
    } else {
        copy_poses(path, route);
    }
    tape_free(&job.tape);
    free(job.problem.boundary.packs.at);
    free(job.targets.at);
    free(job.boundary.at);
    free(job.target_sights.at);
    free(job.sights.at);
    free(job.moving.at);
    return scores;
}
