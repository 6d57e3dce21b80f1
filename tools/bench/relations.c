#include "tools/bench/relations.h"

#include "common/util/clock.h"
#include "common/util/flags.h"
#include "tools/bench/calibrated_log.h"
#include "tools/bench/in_process.h"
#include "tools/lib/results/run_state.h"
#include "tools/replay/player.h"

#include <errno.h>
#include <string.h>
#include <sys/resource.h>

/* The stamps in the file are rounded to microseconds, and parsing them as doubles rounds again. */
#define STAMP_TOLERANCE_S 1e-5
enum { MAX_RELATIONS = 1000000, MAX_LINE_BYTES = 1024 };

struct relation {
    double from_s, to_s;
    struct pose truth;
};
struct relations LIST_OF(struct relation);

struct error_sums {
    double count, sum, sum_of_squares;
};

/* Parses "t1 t2 x y z roll pitch yaw", in seconds, metres and radians. Ignores z, roll and pitch.
 */
static bool parse_relation(const char *line, struct relation *relation)
{
    double values[8];
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        char *end;
        values[i] = strtod(line + strspn(line, " \t,"), &end);
        if (end == line + strspn(line, " \t,") || !(fabs(values[i]) <= IMPORT_MAX_STAMP_S))
            return false;
        line = end;
    }
    *relation = (struct relation){values[0], values[1], {values[2], values[3], values[7]}};
    return line[strspn(line, " \t\r\n")] == '\0';
}

static struct relations read_relations_or_exit(const char *path)
{
    FILE *in = fopen(path, "r");
    if (!in)
        die(EXIT_BAD_INPUT, "cannot open %s: %s; give the relations file of this log", path,
            strerror(errno));
    struct relations relations = {0};
    char line[MAX_LINE_BYTES];
    for (int number = 1; fgets(line, sizeof line, in); number++) {
        bool has_byte_order_mark = number == 1 && strncmp(line, "\xEF\xBB\xBF", 3) == 0;
        const char *text = has_byte_order_mark ? line + 3 : line;
        text += strspn(text, " \t\r\n");
        struct relation relation;
        if (*text == '\0' || *text == '#')
            continue;
        if (!parse_relation(text, &relation))
            die(EXIT_BAD_INPUT,
                "%s, line %d: not a relation; write `t1 t2 x y z roll pitch yaw`, in UTF-8", path,
                number);
        if (relations.count == MAX_RELATIONS)
            die(EXIT_BAD_INPUT, "%s has over %d relations; split it", path, MAX_RELATIONS);
        LIST_ADD(&relations, relation);
    }
    fclose(in);
    if (relations.count == 0)
        die(EXIT_BAD_INPUT, "%s contains no relations; give the relations file of this log", path);
    return relations;
}

static int compare_stamps(const void *left, const void *right)
{
    const struct stamped_pose *a = left, *b = right;
    return (a->stamp_ns > b->stamp_ns) - (a->stamp_ns < b->stamp_ns);
}

static int compare_with_tolerance(const void *stamp_s, const void *item)
{
    double difference_s =
        *(const double *)stamp_s - seconds(((const struct stamped_pose *)item)->stamp_ns);
    return (difference_s > STAMP_TOLERANCE_S) - (difference_s < -STAMP_TOLERANCE_S);
}

static void errors_add(struct error_sums *errors, double value)
{
    *errors = (struct error_sums){errors->count + 1, errors->sum + value,
                                  errors->sum_of_squares + square(value)};
}

static void print_errors(const char *name, struct error_sums errors, const char *unit)
{
    double mean = errors.sum / errors.count;
    printf("%-12s %.4f +- %.4f %s\n", name, mean,
           sqrt(max_d(errors.sum_of_squares / errors.count - square(mean), 0)), unit);
}

/* Sorts the trajectory and prints its errors. Returns false if no relation matches its stamps. */
static bool print_score(struct track *track, const struct relations *relations)
{
    struct error_sums translation = {0}, rotation = {0};
    if (track->count == 0)
        return false;
    qsort(track->at, track->count, sizeof *track->at, compare_stamps);
    for (size_t i = 0; i < relations->count; i++) {
        const struct relation *relation = &relations->at[i];
        const struct stamped_pose *from = bsearch(&relation->from_s, track->at, track->count,
                                                  sizeof *from, compare_with_tolerance);
        const struct stamped_pose *to =
            bsearch(&relation->to_s, track->at, track->count, sizeof *to, compare_with_tolerance);
        if (!from || !to)
            continue;
        struct pose error = pose_relative(relation->truth, pose_relative(from->pose, to->pose));
        errors_add(&translation, hypot(error.x, error.y));
        errors_add(&rotation, degrees(fabs(error.yaw)));
    }
    if (translation.count == 0)
        return false;
    printf("%-12s %.0f of %zu\n", "relations", translation.count, relations->count);
    print_errors("translation", translation, "m");
    print_errors("rotation", rotation, "deg");
    return true;
}

static void print_cost(const struct run_state *run_state, const struct in_process *stages)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("%-12s %.0f times real time, on one core\n", "speed",
           run_state_duration_s(run_state) / seconds(clock_ns(CLOCK_PROCESS_CPUTIME_ID)));
    printf("%-12s %.2f ms per scan\n", "mapper",
           1e3 * stages->slots[MAPPER_D].cpu_s / (double)run_state->trajectory.count);
    printf("%-12s %.0f MB peak\n", "memory", (double)usage.ru_maxrss * 1024 / 1e6);
}

static void on_message(void *run_state, const struct message *message)
{
    if (message->topic != TOPIC_MAP)
        run_state_update(run_state, message, NULL);
}

/* Runs only lidar_d and mapper_d, as `gradex replay` does. */
static bool run_up_to_mapper(void *slot, enum stage_id stage, int64_t stamp_ns, struct error *error)
{
    struct in_process *stages = ((struct stage_slot *)slot)->stages;
    struct pipeline all_stages = in_process_pipeline(stages);
    in_process_drop_after_mapper(stages);
    return stage > MAPPER_D || pipeline_run_stage(&all_stages, stage, stamp_ns, error);
}

static void score_or_exit(const struct sensor_source *sensor_source,
                          const struct settings *settings, const struct relations *relations,
                          const char *relations_path)
{
    struct run_state run_state = {0};
    struct player player = {0};
    struct error error;
    struct in_process stages;
    in_process_init(&stages, settings, (struct publisher){on_message, &run_state, "bench"});
    struct pipeline pipeline = {in_process_pipeline(&stages).out, run_up_to_mapper};
    if (!player_run(&player, sensor_source, &pipeline, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    if (!print_score(&run_state.trajectory, relations))
        die(EXIT_BAD_INPUT,
            "no relation in %s has the stamps of two scans of %s; is it for another log?",
            relations_path, sensor_source->path);
    print_cost(&run_state, &stages);
    in_process_free(&stages);
    run_state_free(&run_state);
}

int relations_bench(int argc, char **argv)
{
    struct words assignments = {0};
    struct topic_selection choice = {0};
    const struct flag flags[] = {
        {"odom", "TOPIC", "as for `gradex replay`; `none` ignores the odometry",
         .value = &choice.odom},
        {"set", "KEY=VALUE", "as for `gradex replay`", .values = &assignments},
        {0}};
    struct usage usage = {
        "bench relations LOG RELATIONS [OPTION...]",
        "Maps a log and prints the mean error of its final trajectory, and its CPU and memory "
        "use.\n"
        "Each line of RELATIONS is `t1 t2 x y z roll pitch yaw`: the true pose at the scan\n"
        "stamped t2, relative to the pose at t1.",
        {flags},
        2};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    if (operands.count < 2)
        die(EXIT_BAD_INPUT, "expected a log and a relations file; usage: gradex %s",
            usage.synopsis);
    struct relations relations = read_relations_or_exit(operands.at[1]);
    struct settings settings;
    struct sensor_source sensor_source;
    struct error error;
    if (!calibrated_log_open(&sensor_source, operands.at[0], &choice, &assignments, &settings,
                             &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    score_or_exit(&sensor_source, &settings, &relations, operands.at[1]);
    free(relations.at);
    free(assignments.at);
    free(operands.at);
    return EXIT_DONE;
}
