/* The subcommands for the series of generated worlds: `soak` explores them, and `generate` writes
 * them as files. */
#include "tools/bench/benches.h"
#include "tools/bench/soak_report.h"
#include "tools/sim/generator/generator.h"
#include "tools/sim/true_floor.h"
#include "tools/sim/world_file.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

enum { MAX_COUNT = 100000 };

struct series {
    int64_t first_seed, count;
};

static struct series series_or_exit(const char *first_seed, const char *count)
{
    return (struct series){
        (int64_t)flag_number_or_exit("first-seed", first_seed, 0, GENERATOR_MAX_SEED - MAX_COUNT),
        (int64_t)flag_number_or_exit("count", count, 1, MAX_COUNT)};
}

static struct world_entry series_entry(int64_t seed)
{
    struct world_entry entry = {0};
    generator_series_name(seed, entry.source);
    world_list_set_name(&entry, entry.source);
    return entry;
}

/* An existing file is replaced only with `force`. */
static FILE *create_or_exit(const char *path, bool force)
{
    FILE *out = fopen(path, force ? "we" : "wxe");
    if (!out)
        die(EXIT_BAD_INPUT, "cannot write %s: %s; choose another path%s", path, strerror(errno),
            errno == EEXIST ? ", or add --force" : "");
    return out;
}

static void close_or_exit(FILE *out, const char *path)
{
    if (fclose(out) != 0)
        die(EXIT_FAULT, "cannot write %s: %s", path, strerror(errno));
}

int soak_bench(int argc, char **argv)
{
    struct sweep sweep;
    const char *first_seed = "1", *count = "300", *csv_path = NULL;
    bool force = false;
    sweep_init(&sweep);
    const struct flag flags[] = {
        {"first-seed", "N", "the seed of the first world and its run; by default 1",
         .value = &first_seed},
        {"count", "N", "the number of missions; by default 300", .value = &count},
        {"csv", "FILE", "write a row for each mission", .value = &csv_path},
        {"force", NULL, "replace an existing FILE", .on = &force},
        {0}};
    struct usage usage = {
        "bench soak [OPTION...]",
        "Explores generated homes and offices, of which three in four have hazards.\n"
        "A mission succeeds if it is complete, with 99 % coverage and at most 2 % wrong cells,\n"
        "ends within 0.25 m of home, and touches nothing that the lidar can see.\n"
        "Exits 1 unless 97 % succeed, every failed map has a warning that fits, no mission\n"
        "touches a visible thing, and at most 2 % of the clean worlds draw a warning.",
        {flags, sweep.table + SWEEP_SELECTION_FLAGS}};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    struct series series = series_or_exit(first_seed, count);
    struct trial trial = sweep_template(&sweep);
    struct trials trials = {0};
    struct run_records records = {0};
    snprintf(trial.strategy, sizeof trial.strategy, "%.*s", NAME_SIZE - 1,
             trial.settings.planner.strategy);
    for (int64_t i = 0; i < series.count; i++) {
        trial.settings.run.seed = series.first_seed + i;
        trial.world = series_entry(series.first_seed + i);
        LIST_ADD(&trials, trial);
    }
    sweep_jobs_or_exit(&sweep); /* before the file is created */
    FILE *csv = csv_path ? create_or_exit(csv_path, force) : NULL;
    sweep_run(&sweep, &trials, &records);
    bool met = soak_report_print(&records, &sweep);
    if (csv) {
        soak_report_write_csv(&records, csv);
        close_or_exit(csv, csv_path);
    }
    free(records.at);
    free(trials.at);
    sweep_free(&sweep);
    return met ? EXIT_DONE : EXIT_FAULT;
}

static void write_world_or_exit(int64_t seed, const char *folder, FILE *list)
{
    struct world_entry entry = series_entry(seed);
    struct world world;
    struct error error;
    bool ok = world_load(&world, entry.source, &error) &&
              world_file_write(&world, folder, entry.name, &error);
    if (ok)
        fprintf(list, "%s\t%s.yaml\t%.3f\t%.3f\t%.3f\t%.1f\n", entry.name, entry.name,
                world.start.x, world.start.y, world.start.yaw, true_floor_area_m2(&world.plan));
    world_free(&world);
    if (!ok)
        die(EXIT_FAULT, "%s", error.text);
}

int generate_bench(int argc, char **argv)
{
    const char *first_seed = "1", *count = "12", *folder = "gradex-worlds";
    bool force = false;
    const struct flag flags[] = {
        {"first-seed", "N", "the seed of the first world; by default 1", .value = &first_seed},
        {"count", "N", "the number of worlds; by default 12", .value = &count},
        {"out", "DIR", "the folder for the files; by default gradex-worlds", .value = &folder},
        {"force", NULL, "replace earlier worlds in DIR", .on = &force},
        {0}};
    struct usage usage = {
        "bench generate [OPTION...]",
        "Writes the worlds of `bench soak` as YAML and PNG files, with a starts.tsv.",
        {flags}};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    struct series series = series_or_exit(first_seed, count);
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        die(EXIT_BAD_INPUT, "cannot create the folder %s: %s; choose another --out", folder,
            strerror(errno));
    char *path = xformat("%s/starts.tsv", folder);
    FILE *list = create_or_exit(path, force);
    fputs("name\tyaml\tx\ty\tyaw\tfree_area_m2\n", list);
    for (int64_t i = 0; i < series.count; i++)
        write_world_or_exit(series.first_seed + i, folder, list);
    close_or_exit(list, path);
    puts(path);
    free(path);
    return EXIT_DONE;
}
