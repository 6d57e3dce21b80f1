#include "tools/bench/relations.h"

#include "common/util/clock.h"
#include "common/util/flags.h"
#include "tools/bench/in_process.h"
#include "tools/lib/results/run_state.h"
#include "tools/replay/player.h"

#include <errno.h>
#include <string.h>
#include <sys/resource.h>

/* Stamps are printed to a microsecond, and pass through a double. */
#define SAME_STAMP_S 1e-5
enum { MAX_RELATIONS = 1000000, LONGEST_LINE = 1024 };

struct relation {
    double from_s, to_s;
    struct pose truth;
};
struct relations LIST_OF(struct relation);

struct errors {
    double count, sum, squares;
};

/* "t1 t2 x y z roll pitch yaw" */
static bool parse_relation(const char *line, struct relation *relation)
{
    double values[8];
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        char *end;
        values[i] = strtod(line + strspn(line, " \t,"), &end);
        if (end == line + strspn(line, " \t,") || !(fabs(values[i]) <= LATEST_STAMP_S))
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
        die(EXIT_BAD_INPUT, "cannot open %s: %s; name the log's relations file", path,
            strerror(errno));
    struct relations relations = {0};
    char line[LONGEST_LINE];
    for (int number = 1; fgets(line, sizeof line, in); number++) {
        const char *text = line + (number == 1 && strncmp(line, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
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
        die(EXIT_BAD_INPUT, "%s holds no relations; name the log's relations file", path);
    return relations;
}

static int by_stamp(const void *left, const void *right)
{
    const struct stamped_pose *a = left, *b = right;
    return (a->stamp_ns > b->stamp_ns) - (a->stamp_ns < b->stamp_ns);
}

static int near_stamp(const void *stamp_s, const void *item)
{
    double later_s =
        *(const double *)stamp_s - seconds(((const struct stamped_pose *)item)->stamp_ns);
    return (later_s > SAME_STAMP_S) - (later_s < -SAME_STAMP_S);
}

static void errors_add(struct errors *errors, double value)
{
    *errors =
        (struct errors){errors->count + 1, errors->sum + value, errors->squares + square(value)};
}

static void print_errors(const char *name, struct errors errors, const char *unit)
{
    double mean = errors.sum / errors.count;
    printf("%-12s %.4f +- %.4f %s\n", name, mean,
           sqrt(max_d(errors.squares / errors.count - square(mean), 0)), unit);
}

/* Sorts the track. False if no relation applies to it. */
static bool print_score(struct track *track, const struct relations *relations)
{
    struct errors shift = {0}, turn = {0};
    if (track->count == 0)
        return false;
    qsort(track->at, track->count, sizeof *track->at, by_stamp);
    for (size_t i = 0; i < relations->count; i++) {
        const struct relation *relation = &relations->at[i];
        const struct stamped_pose *from =
            bsearch(&relation->from_s, track->at, track->count, sizeof *from, near_stamp);
        const struct stamped_pose *to =
            bsearch(&relation->to_s, track->at, track->count, sizeof *to, near_stamp);
        if (!from || !to)
            continue;
        struct pose error = pose_relative(relation->truth, pose_relative(from->pose, to->pose));
        errors_add(&shift, hypot(error.x, error.y));
        errors_add(&turn, degrees(fabs(error.yaw)));
    }
    if (shift.count == 0)
        return false;
    printf("%-12s %.0f of %zu\n", "relations", shift.count, relations->count);
    print_errors("translation", shift, "m");
    print_errors("rotation", turn, "deg");
    return true;
}

static void print_cost(const struct run_state *run_state, const struct rig *rig)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("%-12s %.0f times real time, on one core\n", "speed",
           run_state_duration_s(run_state) / seconds(clock_ns(CLOCK_PROCESS_CPUTIME_ID)));
    printf("%-12s %.2f ms a scan\n", "mapper",
           1e3 * rig->seats[MAPPER_D].busy_s / (double)run_state->trajectory.count);
    printf("%-12s %.0f MB at most\n", "memory", (double)usage.ru_maxrss * 1024 / 1e6);
}

static void hear(void *run_state, const struct message *message)
{
    if (message->topic != TOPIC_MAP)
        run_state_take(run_state, message, NULL);
}

/* As `gradex replay` has it: the stages beyond the mapper get no turn. */
static bool turn_up_to_mapper(void *seat, enum stage_id stage, int64_t stamp_ns,
                              struct error *error)
{
    struct rig *rig = ((struct rig_seat *)seat)->rig;
    struct pipeline whole = rig_pipeline(rig);
    for (size_t i = 0; i < rig->post.count; i++)
        rig->post.at[i].readers &= 1U << LIDAR_D | 1U << MAPPER_D;
    return stage > MAPPER_D || pipeline_turn(&whole, stage, stamp_ns, error);
}

static void score_or_exit(const struct feed *feed, const struct settings *settings,
                          const struct relations *relations, const char *relations_path)
{
    struct run_state run_state = {0};
    struct player player = {0};
    struct error error;
    struct rig rig;
    rig_init(&rig, settings, (struct publisher){hear, &run_state, "bench"});
    struct pipeline pipeline = {rig_pipeline(&rig).out, turn_up_to_mapper};
    if (!player_run(&player, feed, &pipeline, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    if (!print_score(&run_state.trajectory, relations))
        die(EXIT_BAD_INPUT,
            "no relation in %s has the stamps of two scans of %s; is it for another log?",
            relations_path, feed->path);
    print_cost(&run_state, &rig);
    rig_free(&rig);
    run_state_free(&run_state);
}

int relations_bench(int argc, char **argv)
{
    struct words assignments = {0};
    struct log_choice choice = {0};
    const struct flag flags[] = {
        {"odom", "TOPIC", "as for `gradex replay`; `none` plays no odometry",
         .value = &choice.odom},
        {"set", "KEY=VALUE", "as for `gradex replay`", .values = &assignments},
        {0}};
    struct usage usage = {
        "bench relations LOG RELATIONS [OPTION...]",
        "Maps a log and prints the mean error of its final trajectory, and what that cost.\n"
        "Each line of RELATIONS is `t1 t2 x y z roll pitch yaw`: the true pose at the scan\n"
        "stamped t2, seen from that at t1.",
        {flags},
        2};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    if (operands.count < 2)
        die(EXIT_BAD_INPUT, "which log, and which relations? usage: gradex %s", usage.synopsis);
    struct relations relations = read_relations_or_exit(operands.at[1]);
    struct settings settings;
    struct feed feed;
    struct error error;
    settings_init(&settings);
    bool ok = feed_open(&feed, operands.at[0], &choice, &settings, &error);
    for (size_t i = 0; ok && i < assignments.count; i++)
        ok = settings_assign(&settings, assignments.at[i], &error);
    if (!ok)
        die(EXIT_BAD_INPUT, "%s", error.text);
    score_or_exit(&feed, &settings, &relations, operands.at[1]);
    free(relations.at);
    free(assignments.at);
    free(operands.at);
    return EXIT_DONE;
}
