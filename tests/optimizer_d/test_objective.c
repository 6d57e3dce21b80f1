/* Tests the objective and its gradient against reference values, the plain implementation and
 * finite differences. */
#include "optimizer_d/objective.h"
#include "tests/support/painted_costmap.h"
#include "tests/support/unit.h"
#include "tests/support/vectors.h"

enum { PLAIN_TAPE = -1 };

static void read_boundary(struct boundary_cells *boundary)
{
    double values[VECTORS_ROWS * VECTORS_COLUMNS];
    struct box box = {0, 0, VECTORS_COLUMNS, VECTORS_ROWS};
    vectors_reals(values, COUNT_OF(values), "boundariness");
    FOR_EACH_CELL (c, box)
        LIST_ADD(boundary, (struct boundary_cell){cell_centre(c, vectors_real("resolution")),
                                                  values[box_index(box, c)]});
}

static void read_poses(struct pose poses[VECTORS_VERTICES], const char *key)
{
    double values[3 * VECTORS_VERTICES];
    vectors_reals(values, COUNT_OF(values), "%s", key);
    for (size_t i = 0; i < VECTORS_VERTICES; i++)
        poses[i] = (struct pose){values[3 * i], values[3 * i + 1], values[3 * i + 2]};
}

static void assert_poses_near(const struct pose *actual, const struct pose *expected, size_t count,
                              double tolerance)
{
    for (size_t i = 0; i < count; i++) {
        assert_near(actual[i].x, expected[i].x, tolerance);
        assert_near(actual[i].y, expected[i].y, tolerance);
        assert_near(actual[i].yaw, expected[i].yaw, tolerance);
    }
}

static double plain_gain(struct fuzzy_filter filter, const struct pose *poses, size_t count,
                         const struct boundary_cells *boundary)
{
    struct ad_pose views[MAX_VIEWS] = {0};
    for (size_t i = 0; i < count; i++)
        views[i] = (struct ad_pose){ad_constant(poses[i].x), ad_constant(poses[i].y),
                                    ad_constant(poses[i].yaw)};
    return information_gain_of_views(NULL, filter, views, count, boundary).value;
}

static void check_case(int number, const char *gradient_key)
{
    struct path_problem problem = {.smoothness = vectors_real("alpha")};
    struct boundary_cells boundary = {0};
    struct tape tape = {0};
    struct pose path[VECTORS_VERTICES], gradient[VECTORS_VERTICES], expected[VECTORS_VERTICES];
    problem.filter = information_gain_paper_filter(
        vectors_real("r_max"), radians(vectors_real("cases.%d.fov_degrees", number)));
    read_boundary(&boundary);
    read_poses(path, "path");
    read_poses(expected, gradient_key);
    assert_near(plain_gain(problem.filter, &path[3], 1, &boundary),
                vectors_real("cases.%d.view_gain_of_vertex_3", number), 1e-9);
    information_gain_remove_seen(&boundary, problem.filter, path[0]);
    information_gain_remove_seen(&boundary, problem.filter, path[VECTORS_VERTICES - 1]);
    assert_near(plain_gain(problem.filter, &path[1], VECTORS_VERTICES - 2, &boundary),
                vectors_real("cases.%d.path_gain", number), 1e-9);
    fused_gain_pack(&boundary, &problem.boundary);
    struct objective_value got =
        objective_evaluate(&tape, &problem, &(struct poses){path, VECTORS_VERTICES}, gradient);
    assert_near(got.travel, vectors_real("cases.%d.smoothness", number), 1e-12);
    assert_near(got.objective, vectors_real("cases.%d.objective", number), 1e-5);
    assert_poses_near(gradient, expected, VECTORS_VERTICES, 1e-5);
    free(boundary.at);
    free(problem.boundary.packs.at);
    tape_free(&tape);
}

TEST(the_objective_matches_the_reference_values)
{
    check_case(0, "cases.0.gradient");
    check_case(1, "cases.1.gradient");
}

/* A large `offset_m` puts the problem far from the origin, which exposes any loss of precision in
 * floats. */
static void random_problem(struct random *random, struct fuzzy_filter *filter, struct pose *poses,
                           size_t count, struct boundary_cells *boundary, double offset_m)
{
    *filter = information_gain_paper_filter(random_between(random, 1, 3),
                                            random_below(random, 2) ? 2 * PI
                                                                    : random_between(random, 1, 4));
    filter->smooth_top = random_below(random, 2);
    for (size_t i = 0; i < count; i++) {
        double x = random_between(random, 1, 7), y = random_between(random, 1, 7);
        poses[i] = (struct pose){offset_m + x, offset_m + y, random_between(random, -PI, PI)};
    }
    boundary->count = 0;
    for (size_t n = 1 + random_below(random, 60); n > 0; n--) {
        double x = random_between(random, -2, 10), y = random_between(random, -2, 10);
        struct boundary_cell cell = {{offset_m + x, offset_m + y}, random_between(random, 0, 1)};
        for (size_t side = random_below(random, 3); side < 2; side++)
            cell.shadow_normals[side] =
                point_towards((struct point){0, 0}, random_between(random, -PI, PI), 0.5);
        cell.occluded_views = random_below(random, 2) ? (uint32_t)random_bits(random) : 0;
        LIST_ADD(boundary, cell);
    }
}

/* Uses the given kernel, or information_gain_of_views if `kernel` is PLAIN_TAPE. */
static double gain_and_gradient(int kernel, struct fuzzy_filter filter, const struct pose *poses,
                                size_t count, const struct boundary_cells *boundary,
                                struct pose *gradient)
{
    struct tape tape = {0};
    struct packed_boundary packed = {0};
    struct ad_pose views[MAX_VIEWS] = {0};
    for (size_t i = 0; i < count; i++)
        views[i] = (struct ad_pose){tape_input(&tape, poses[i].x), tape_input(&tape, poses[i].y),
                                    tape_input(&tape, poses[i].yaw)};
    fused_gain_pack(boundary, &packed);
    struct ad_var gain =
        kernel == PLAIN_TAPE
            ? information_gain_of_views(&tape, filter, views, count, boundary)
            : fused_gain(&tape, (enum kernel)kernel, filter, views, count, &packed);
    tape_backward(&tape, gain);
    for (size_t i = 0; i < count; i++)
        gradient[i] =
            (struct pose){tape_gradient(&tape, views[i].x), tape_gradient(&tape, views[i].y),
                          tape_gradient(&tape, views[i].yaw)};
    tape_free(&tape);
    free(packed.packs.at);
    return gain.value;
}

TEST(the_fused_gain_matches_the_plain_tape_at_every_width)
{
    struct random random = random_seeded(1, "fused");
    struct boundary_cells boundary = {0};
    for (int trial = 0; trial < 200; trial++) {
        struct fuzzy_filter filter;
        struct pose poses[MAX_VIEWS], plain[MAX_VIEWS], widest[MAX_VIEWS], other[MAX_VIEWS];
        size_t count = 1 + random_below(&random, MAX_VIEWS);
        random_problem(&random, &filter, poses, count, &boundary, 5000);
        double gain = gain_and_gradient(KERNEL_WIDEST, filter, poses, count, &boundary, widest);
        assert_near(gain, gain_and_gradient(PLAIN_TAPE, filter, poses, count, &boundary, plain),
                    1e-4);
        assert_poses_near(widest, plain, count, 1e-4);
        for (int kernel = KERNEL_FOUR_LANES; kernel <= KERNEL_SCALAR; kernel++) {
            assert_near(gain_and_gradient(kernel, filter, poses, count, &boundary, other), gain, 0);
            assert_poses_near(other, widest, count, 0);
        }
    }
    free(boundary.at);
}

static double *coordinate(struct pose *pose, size_t axis)
{
    return axis == 0 ? &pose->x : axis == 1 ? &pose->y : &pose->yaw;
}

/* Evaluates the objective entirely in double precision: the cost terms minus the plain gain. */
static double exact_objective(struct path_problem problem, const struct poses *path,
                              const struct boundary_cells *boundary)
{
    struct tape tape = {0};
    struct pose views[MAX_VIEWS];
    size_t count = objective_views(&problem, path, views);
    problem.boundary.packs.count = 0;
    return objective_evaluate(&tape, &problem, path, NULL).objective -
           plain_gain(problem.filter, views, count, boundary);
}

static double central_difference(const struct path_problem *problem, struct poses *path,
                                 const struct boundary_cells *boundary, double *variable)
{
    const double step = 1e-7, start = *variable;
    *variable = start + step;
    double above = exact_objective(*problem, path, boundary);
    *variable = start - step;
    double below = exact_objective(*problem, path, boundary);
    *variable = start;
    return (above - below) / (2 * step);
}

TEST(the_gradient_matches_central_differences)
{
    enum { COUNT = 7 };
    static struct painted_map painted_map;
    struct random random = random_seeded(2, "gradient");
    struct settings settings;
    struct costmap costmap;
    struct boundary_cells boundary = {0};
    struct tape tape = {0};
    settings_init(&settings);
    painted_map_randomize(&painted_map, &random);
    painted_map_to_costmap(&painted_map, &settings, &costmap);
    for (int trial = 0; trial < 60; trial++) {
        struct path_problem problem = {.minimize_time = trial % 2,
                                       .smoothness = 10,
                                       .samples = {{0, 0.3}, {3, 0.8}},
                                       .sample_count = 2,
                                       .costmap = &costmap,
                                       .samples_per_segment = 5};
        struct pose poses[COUNT], gradient[COUNT];
        struct poses path = {poses, COUNT};
        random_problem(&random, &problem.filter, poses, COUNT, &boundary, 0);
        fused_gain_pack(&boundary, &problem.boundary);
        objective_evaluate(&tape, &problem, &path, gradient);
        for (size_t i = 3; i < 3 * (size_t)(COUNT - 1); i++)
            assert_near(
                *coordinate(&gradient[i / 3], i % 3),
                central_difference(&problem, &path, &boundary, coordinate(&poses[i / 3], i % 3)),
                1e-4);
        free(problem.boundary.packs.at);
    }
    costmap_free(&costmap);
    tape_free(&tape);
    free(boundary.at);
}

RUN_TESTS(cmocka_unit_test(the_objective_matches_the_reference_values),
          cmocka_unit_test(the_fused_gain_matches_the_plain_tape_at_every_width),
          cmocka_unit_test(the_gradient_matches_central_differences))
