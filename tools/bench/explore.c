/* The subcommands explore, one and report. `explore` runs every combination of world, strategy and
 * seed. `one` does a single run, and `report` joins the results of such runs. */
#include "tools/bench/benches.h"
#include "tools/bench/comparison.h"
#include "tools/bench/plot.h"
#include "tools/bench/shortest_tours.h"
#include "tools/bench/sweep.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void write_csv(const struct run_records *records, FILE *out)
{
    run_record_write_header(out);
    for (size_t i = 0; i < records->count; i++)
        run_record_write(&records->at[i], out);
}

static const struct {
    const char *name;
    void (*write)(const struct run_records *records, FILE *out);
} FILES[] = {{"runs.csv", write_csv},
             {"table.md", comparison_write},
             {"coverage-distance.svg", plot_by_distance},
             {"coverage-time.svg", plot_by_time}};

static void prepare_folder_or_exit(const char *folder, bool force)
{
    if ((mkdir(folder, 0777) != 0 && errno != EEXIST) || access(folder, W_OK) != 0)
        die(EXIT_BAD_INPUT, "cannot write to the folder %s: %s; choose another --out", folder,
            strerror(errno));
    char *path = xformat("%s/%s", folder, FILES[0].name);
    bool has_results = access(path, F_OK) == 0;
    free(path);
    if (has_results && !force)
        die(EXIT_BAD_INPUT,
            "%s contains an earlier benchmark; choose another --out, or add --force", folder);
}

static struct run_records read_tours_or_exit(const char *path)
{
    struct run_records tours = {0};
    struct error error;
    if (path && !shortest_tours_read(&tours, path, &error))
        die(EXIT_BAD_INPUT, "--shortest: %s", error.text);
    return tours;
}

static int write_results(const struct run_records *records, const struct run_records *tours,
                         const char *folder)
{
    int status = EXIT_DONE;
    comparison_write(records, stdout);
    if (tours->count)
        shortest_tours_write(tours, records, stdout);
    for (size_t i = 0; i < COUNT_OF(FILES); i++) {
        char *path = xformat("%s/%s", folder, FILES[i].name);
        FILE *out = fopen(path, "we");
        if (out)
            FILES[i].write(records, out);
        if (out && tours->count && FILES[i].write == comparison_write)
            shortest_tours_write(tours, records, out);
        if (!out || fclose(out) != 0) {
            log_warning("cannot write %s: %s", path, strerror(errno));
            status = EXIT_FAULT;
        }
        free(path);
    }
    for (size_t i = 0; i < records->count; i++)
        if (strcmp(records->at[i].outcome, "crashed") == 0)
            status = EXIT_FAULT;
    return status;
}

/* Prints the `gradex bench one` command that repeats a trial. */
static void print_command(const struct sweep *sweep, const struct trial *trial)
{
    printf("gradex bench one --name %s --strategy %s --seed %lld --until %g", trial->world.name,
           trial->strategy, (long long)trial->settings.run.seed, trial->until);
    if (*trial->world.start)
        sweep_print_option("--start", trial->world.start);
    if (trial->keep)
        sweep_print_option("--keep", trial->keep);
    sweep_print_settings(sweep);
    sweep_print_option("--", trial->world.source);
    putchar('\n');
}

int explore_bench(int argc, char **argv)
{
    struct sweep sweep;
    const char *strategies =
        "default,default-noopt,nearest-noopt,explore_lite-noopt,nbv-noopt,paper";
    const char *out = "gradex-bench", *shortest = NULL;
    bool force = false, commands = false;
    sweep_init(&sweep);
    const struct flag flags[] = {
        {"strategies", "A,B",
         "default, paper, nearest, explore_lite, nbv; NAME-noopt has no optimiser, and "
         "default-oracle knows the floor",
         .value = &strategies},
        {"out", "DIR", "folder for the CSV, table and plots; by default gradex-bench",
         .value = &out},
        {"shortest", "FILE.tsv", "also compare with these tours: a name and metres in each row",
         .value = &shortest},
        {"force", NULL, "replace an earlier benchmark in DIR", .on = &force},
        {"commands", NULL, "only print a command for each run, for GNU parallel", .on = &commands},
        {0}};
    struct usage usage = {"bench explore [STARTS.tsv|WORLD.yaml]... [OPTION...]",
                          "Compares the first strategy with the others.",
                          {flags, sweep.table},
                          SIZE_MAX};
    struct words sources = flags_parse_or_exit(argc, argv, &usage);
    struct trials trials = {0};
    struct run_records records = {0}, tours = read_tours_or_exit(shortest);
    sweep_add(&sweep, &sources, strategies, &trials);
    for (size_t i = 0; commands && i < trials.count; i++)
        print_command(&sweep, &trials.at[i]);
    if (!commands) {
        prepare_folder_or_exit(out, force);
        sweep_run(&sweep, &trials, &records);
    }
    int status = commands ? EXIT_DONE : write_results(&records, &tours, out);
    free(tours.at);
    free(records.at);
    free(trials.at);
    free(sources.at);
    sweep_free(&sweep);
    return status;
}

int one_bench(int argc, char **argv)
{
    struct sweep sweep;
    const char *strategy = "default", *seed = "1", *name = NULL, *start = NULL;
    sweep_init(&sweep);
    const struct flag flags[] = {{"strategy", "NAME", "as in `bench explore`", .value = &strategy},
                                 {"seed", "N", "as for `gradex sim`", .value = &seed},
                                 {"start", "X,Y,YAW", "as for `gradex sim`", .value = &start},
                                 {"name", "NAME", "the world's name in the CSV", .value = &name},
                                 {0}};
    struct usage usage = {"bench one [WORLD.yaml] [OPTION...]",
                          "Does one run and prints its results as CSV.",
                          {flags, sweep.table},
                          1};
    struct words worlds = flags_parse_or_exit(argc, argv, &usage);
    struct trial trial = sweep_template(&sweep);
    struct run_record record;
    struct error error;
    snprintf(trial.world.source, sizeof trial.world.source, "%s",
             worlds.count ? worlds.at[0] : "flat");
    snprintf(trial.world.start, sizeof trial.world.start, "%s", start ? start : "");
    world_list_set_name(&trial.world, name ? name : trial.world.source);
    free(worlds.at);
    sweep_free(&sweep);
    if (!trial_configure(&trial, strategy,
                         (int64_t)flag_number_or_exit("seed", seed, 0, UINT32_MAX), &error) ||
        !trial_run(&trial, &record, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    write_csv(&(struct run_records){&record, 1}, stdout);
    return EXIT_DONE;
}

int report_bench(int argc, char **argv)
{
    const char *out = "gradex-bench", *shortest = NULL;
    bool force = false;
    const struct flag flags[] = {
        {"out", "DIR", "as in `bench explore`", .value = &out},
        {"shortest", "FILE.tsv", "as in `bench explore`", .value = &shortest},
        {"force", NULL, "as in `bench explore`", .on = &force},
        {0}};
    struct usage usage = {"bench report RUNS.csv... [OPTION...]",
                          "Makes the table and the plots from the CSV output of `bench one`.",
                          {flags},
                          SIZE_MAX};
    struct words files = flags_parse_or_exit(argc, argv, &usage);
    struct run_records records = {0}, tours = read_tours_or_exit(shortest);
    struct error error = {"found no CSV rows; usage: gradex bench report RUNS.csv..."};
    bool ok = true;
    for (size_t i = 0; ok && i < files.count; i++)
        ok = run_record_read_csv(&records, files.at[i], &error);
    free(files.at);
    if (!ok || !records.count)
        die(EXIT_BAD_INPUT, "%s", error.text);
    prepare_folder_or_exit(out, force);
    int status = write_results(&records, &tours, out);
    free(tours.at);
    free(records.at);
    return status;
}
