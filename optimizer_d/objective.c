#include "optimizer_d/objective.h"

#define HEADING_WEIGHT 0.1 /* the paper's W */
/* A radian of turning takes as long as this many metres, with the braking for it. */
#define TURN_M 0.2
/* Keeps the view-points evenly spread, which length alone does not care about. */
#define SPREAD_WEIGHT 0.1
#define SOFTNESS 0.04      /* rounds the tip of an absolute value */
#define WANTED_ROOM_M 0.06 /* beyond the least clearance */
#define CLEARANCE_WEIGHT 20.0

static struct var squared_norm(struct tape *tape, struct var x, struct var y)
{
    return ad_add(tape, ad_square(tape, x), ad_square(tape, y));
}

static struct var soft_root(struct tape *tape, struct var squared)
{
    return ad_sqrt(tape, ad_affine(tape, squared, 1, square(SOFTNESS)));
}

static struct var smoothness_term(struct tape *tape, const struct view *path, size_t count)
{
    struct var sum = constant(0);
    for (size_t i = 1; i < count; i++) {
        struct var dx = ad_sub(tape, path[i].x, path[i - 1].x);
        struct var dy = ad_sub(tape, path[i].y, path[i - 1].y);
        struct var turn = ad_wrap(ad_sub(tape, path[i].yaw, path[i - 1].yaw));
        sum = ad_add(tape, sum, squared_norm(tape, dx, dy));
        sum = ad_add(tape, sum, ad_affine(tape, ad_square(tape, turn), HEADING_WEIGHT, 0));
    }
    return sum;
}

static struct var time_term(struct tape *tape, const struct view *path, size_t count)
{
    struct var sum = constant(0), was_x = ad_cos(tape, path[0].yaw),
               was_y = ad_sin(tape, path[0].yaw);
    for (size_t i = 1; i < count; i++) {
        struct var dx = ad_sub(tape, path[i].x, path[i - 1].x);
        struct var dy = ad_sub(tape, path[i].y, path[i - 1].y);
        struct var squared = squared_norm(tape, dx, dy), length = soft_root(tape, squared);
        struct var is_x = ad_div(tape, dx, length), is_y = ad_div(tape, dy, length);
        struct var turn = soft_root(tape, ad_affine(tape,
                                                    squared_norm(tape, ad_sub(tape, is_x, was_x),
                                                                 ad_sub(tape, is_y, was_y)),
                                                    1, 0.04));
        sum = ad_add(tape, sum, ad_add(tape, length, ad_affine(tape, turn, TURN_M, 0)));
        sum = ad_add(tape, sum, ad_affine(tape, squared, SPREAD_WEIGHT, 0));
        was_x = is_x;
        was_y = is_y;
    }
    return sum;
}

/* How much less room than wanted there is at a cell. The unknown counts as too narrow. */
static double lack_at(const struct costmap *costmap, struct cell c)
{
    double lack_m = costmap->least_m + WANTED_ROOM_M - costmap_clearance(costmap, c);
    return map_log_odds(&costmap->map, c) ? lack_m : max_d(lack_m, 2 * WANTED_ROOM_M);
}

/* Bilinear between the four nearest cells, so that it has a slope. */
static struct var lack_between(struct tape *tape, const struct costmap *costmap, struct view a,
                               struct view b, double share)
{
    double per_m = 1 / costmap->map.resolution_m, corners[2][2], most_m = 0;
    struct point p = point_lerp((struct point){a.x.value, a.y.value},
                                (struct point){b.x.value, b.y.value}, share);
    struct cell c = {floor_to_int(p.x * per_m - 0.5), floor_to_int(p.y * per_m - 0.5)};
    for (int i = 0; i < 4; i++) {
        corners[i / 2][i % 2] = lack_at(costmap, (struct cell){c.x + i % 2, c.y + i / 2});
        most_m = max_d(most_m, corners[i / 2][i % 2]);
    }
    if (most_m == 0)
        return constant(0);
    struct var u = ad_affine(tape, ad_mix(tape, a.x, b.x, share), per_m, -0.5 - c.x);
    struct var v = ad_affine(tape, ad_mix(tape, a.y, b.y, share), per_m, -0.5 - c.y);
    struct var low = ad_affine(tape, u, corners[0][1] - corners[0][0], corners[0][0]);
    struct var high = ad_affine(tape, u, corners[1][1] - corners[1][0], corners[1][0]);
    return ad_add(tape, low, ad_mul(tape, v, ad_sub(tape, high, low)));
}

static struct var clearance_term(struct tape *tape, const struct problem *problem,
                                 const struct view *path, size_t count)
{
    struct var sum = constant(0);
    for (size_t i = 1; i < count; i++) {
        for (int probe = 0; probe < problem->probes; probe++) {
            struct var lack = lack_between(tape, problem->costmap, path[i - 1], path[i],
                                           (double)probe / problem->probes);
            if (lack.value > 0)
                sum = ad_add(tape, sum, ad_square(tape, lack));
        }
    }
    return ad_affine(tape, sum, CLEARANCE_WEIGHT, 0);
}

static size_t views_along(struct tape *tape, const struct problem *problem, const struct view *path,
                          size_t count, struct view *views)
{
    size_t made = 0;
    for (size_t i = 1; i + 1 < count; i++)
        views[made++] = path[i];
    for (size_t i = 0; i < problem->sample_count; i++) {
        struct view a = path[problem->samples[i].segment],
                    b = path[problem->samples[i].segment + 1];
        double share = problem->samples[i].share;
        struct var turn = ad_wrap(ad_sub(tape, b.yaw, a.yaw));
        struct var x = ad_mix(tape, a.x, b.x, share), y = ad_mix(tape, a.y, b.y, share);
        views[made++] = (struct view){x, y, ad_add(tape, a.yaw, ad_affine(tape, turn, share, 0))};
    }
    return made;
}

/* With no tape, as constants. The two ends always are. */
static void put_on_tape(struct tape *tape, const struct poses *poses, struct view path[MAX_VIEWS])
{
    for (size_t i = 0; i < poses->count; i++) {
        bool is_free = tape && i > 0 && i + 1 < poses->count;
        path[i].x = is_free ? tape_input(tape, poses->at[i].x) : constant(poses->at[i].x);
        path[i].y = is_free ? tape_input(tape, poses->at[i].y) : constant(poses->at[i].y);
        path[i].yaw = is_free ? tape_input(tape, poses->at[i].yaw) : constant(poses->at[i].yaw);
    }
}

size_t objective_views(const struct problem *problem, const struct poses *poses,
                       struct pose places[MAX_VIEWS])
{
    struct view path[MAX_VIEWS] = {0}, views[MAX_VIEWS];
    put_on_tape(NULL, poses, path);
    size_t count = views_along(NULL, problem, path, poses->count, views);
    for (size_t i = 0; i < count; i++)
        places[i] = (struct pose){views[i].x.value, views[i].y.value, views[i].yaw.value};
    return count;
}

struct evaluation objective_evaluate(struct tape *tape, const struct problem *problem,
                                     const struct poses *poses, struct pose *gradient)
{
    struct view path[MAX_VIEWS] = {0}, views[MAX_VIEWS] = {0};
    size_t count = poses->count;
    tape_clear(tape);
    put_on_tape(gradient ? tape : NULL, poses, path);
    size_t view_count = views_along(tape, problem, path, count, views);
    struct var gain =
        fused_gain(tape, problem->kernel, problem->filter, views, view_count, &problem->boundary);
    struct var travel =
        problem->by_time ? time_term(tape, path, count) : smoothness_term(tape, path, count);
    struct var cost = problem->costmap
                          ? ad_add(tape, travel, clearance_term(tape, problem, path, count))
                          : travel;
    struct var total =
        ad_sub(tape, ad_affine(tape, cost, problem->by_time ? 1 : problem->smoothness, 0), gain);
    if (gradient)
        tape_backward(tape, total);
    for (size_t i = 0; gradient && i < count; i++)
        gradient[i] = (struct pose){tape_slope(tape, path[i].x), tape_slope(tape, path[i].y),
                                    tape_slope(tape, path[i].yaw)};
    return (struct evaluation){total.value, gain.value, travel.value};
}
