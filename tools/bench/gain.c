/* Measures the time to evaluate the paper's objective (equation 15) and its gradient, for 20
 * view-points and 2,000 boundary cells. */
#include "common/util/clock.h"
#include "common/util/flags.h"
#include "common/util/random.h"
#include "optimizer_d/objective.h"
#include "tools/bench/benches.h"

#include <stdio.h>

enum { VIEW_POINTS = 20, CELLS = 2000, REPEATS = 15 };
enum { CALLS_PER_CLOCK_READ = 4 }; /* reading the clock also takes time */
#define MIN_MEASURE_S 0.01         /* the CPU time of one measurement */
#define RANGE_M 3.0
#define FOV_DEG 90.0

struct bench {
    struct path_problem problem;
    struct boundary_cells boundary;
    struct poses path;
    struct tape tape;
    struct pose gradient[VIEW_POINTS];
};

static void set_up(struct bench *bench)
{
    struct random random = random_seeded(1, "gain");
    *bench = (struct bench){
        .problem = {.smoothness = 10,
                    .filter = information_gain_paper_filter(RANGE_M, radians(FOV_DEG))}};
    for (int i = 0; i < VIEW_POINTS; i++)
        LIST_ADD(&bench->path,
                 (struct pose){0.5 * i, sin(0.6 * i), random_between(&random, -1, 1)});
    for (int i = 0; i < CELLS; i++) {
        double x = random_between(&random, -5, 15), y = random_between(&random, -6, 6);
        LIST_ADD(&bench->boundary, (struct boundary_cell){{x, y}, random_between(&random, 0.3, 1)});
    }
    fused_gain_pack(&bench->boundary, &bench->problem.boundary);
}

static double evaluate(struct bench *bench, enum kernel kernel, struct pose *gradient)
{
    bench->problem.kernel = kernel;
    return objective_evaluate(&bench->tape, &bench->problem, &bench->path, gradient).objective;
}

static void with_gradient(struct bench *bench)
{
    evaluate(bench, KERNEL_WIDEST, bench->gradient);
}

static void without_gradient(struct bench *bench)
{
    evaluate(bench, KERNEL_WIDEST, NULL);
}

static void four_lanes(struct bench *bench)
{
    evaluate(bench, KERNEL_FOUR_LANES, bench->gradient);
}

static void scalar(struct bench *bench)
{
    evaluate(bench, KERNEL_SCALAR, bench->gradient);
}

/* Does the work that a gradient by central differences needs: two evaluations for each of the three
 * coordinates of each inner view-point. */
static void central_differences(struct bench *bench)
{
    for (int i = 0; i < 2 * 3 * (VIEW_POINTS - 2); i++)
        without_gradient(bench);
}

static const struct {
    const char *name;
    void (*run)(struct bench *bench);
} METHODS[] = {{"objective and gradient", with_gradient},
               {"objective only", without_gradient},
               {"with gradient, 4-lane SIMD", four_lanes},
               {"with gradient, scalar", scalar},
               {"central differences", central_differences}};

/* Returns the mean CPU time of one call, in seconds. */
static double time_once(struct bench *bench, void (*run)(struct bench *bench))
{
    int64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    double elapsed_s = 0, calls = 0;
    while (elapsed_s < MIN_MEASURE_S) {
        for (int i = 0; i < CALLS_PER_CLOCK_READ; i++, calls++)
            run(bench);
        elapsed_s = seconds(clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns);
    }
    return elapsed_s / calls;
}

/* Runs a shell command, and writes the problem, our results and our time to its standard input as
 * JSON. Returns false if the command fails. */
static bool send_to_command(struct bench *bench, double ours_s, const char *command)
{
    FILE *out = popen(command, "w");
    if (!out)
        return false;
    fprintf(out,
            "{\"seconds\": %g, \"range_m\": %g, \"fov_deg\": %g, \"alpha\": %g, \"objective\": "
            "%.17g, \"path\": [",
            ours_s, RANGE_M, FOV_DEG, bench->problem.smoothness,
            evaluate(bench, KERNEL_WIDEST, bench->gradient));
    for (size_t i = 0; i < VIEW_POINTS; i++) {
        struct pose p = bench->path.at[i], g = bench->gradient[i];
        fprintf(out, "%s[%.17g, %.17g, %.17g, %.9g, %.9g, %.9g]", i ? ", " : "", p.x, p.y, p.yaw,
                g.x, g.y, g.yaw);
    }
    fputs("], \"cells\": [", out);
    for (size_t i = 0; i < CELLS; i++) {
        const struct boundary_cell *cell = &bench->boundary.at[i];
        fprintf(out, "%s[%.17g, %.17g, %.17g]", i ? ", " : "", cell->centre.x, cell->centre.y,
                cell->weight);
    }
    fputs("]}\n", out);
    return pclose(out) == 0;
}

int gain_bench(int argc, char **argv)
{
    const char *command = NULL;
    const struct flag flags[] = {{"against", "COMMAND",
                                  "also time this program, such as tools/bench/torch_gain.py",
                                  .value = &command},
                                 {0}};
    struct usage usage = {
        "bench gain [OPTION...]",
        "Times the objective for 20 view-points and 2,000 boundary cells, on one core.",
        {flags},
        0};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    struct bench bench;
    set_up(&bench);
    /* The methods alternate. The shortest time of each is kept, because other processes can only
     * make a measurement longer. */
    double best_s[COUNT_OF(METHODS)];
    for (int repeat = 0; repeat < REPEATS; repeat++)
        for (size_t i = 0; i < COUNT_OF(METHODS); i++)
            best_s[i] = min_d(repeat ? best_s[i] : INFINITY, time_once(&bench, METHODS[i].run));
    for (size_t i = 0; i < COUNT_OF(METHODS); i++)
        printf("%-26s %9.1f us %7.2f x\n", METHODS[i].name, 1e6 * best_s[i], best_s[i] / best_s[0]);
    fflush(stdout);
    bool ok = !command || send_to_command(&bench, best_s[0], command);
    tape_free(&bench.tape);
    free(bench.problem.boundary.packs.at);
    free(bench.boundary.at);
    free(bench.path.at);
    return ok ? EXIT_DONE : EXIT_FAULT;
}
