#include "tools/bench/soak_report.h"

#include "tools/bench/verdict.h"
#include "tools/sim/hazards.h"

enum { MIN_SUCCESS_PERCENT = 97, MAX_CLEAN_WARNED_PERCENT = 2, WORST_COUNT = 10 };

/* Counts of missions. */
struct tally {
    size_t missions, successes, silent, unexplained, touched_visible, touched_often, warned;
};

static const char *result_name(const struct run_record *run)
{
    if (verdict_succeeds(run))
        return "success";
    if (verdict_is_explained(run))
        return "failure";
    return *run->warnings ? "unexplained" : "silent";
}

static void write_hazards(unsigned hazards, FILE *out)
{
    if (!hazards)
        fputs("clean", out);
    for (int i = 0; i < HAZARD_COUNT; i++)
        if (hazards >> i & 1)
            fprintf(out, "%s%s", HAZARD_NAMES[i], hazards >> (i + 1) ? "+" : "");
}

void soak_report_write_csv(const struct run_records *records, FILE *out)
{
    fputs("seed,world,result,outcome,coverage,wrong_cells,home_error_m,visible_touches,"
          "invisible_touches,most_touches_of_one,reachable_m2,end_m,end_s,warnings,hazards\n",
          out);
    for (size_t i = 0; i < records->count; i++) {
        const struct run_record *run = &records->at[i];
        const double *f = run->metrics;
        fprintf(out, "%.0f,%s,%s,%s,%.6g,%.6g,%.6g,%d,%d,%d,%.6g,%.6g,%.6g,%s,", f[SEED],
                run->world, result_name(run), run->outcome, f[COVERAGE], f[WRONG_CELLS],
                f[HOME_ERROR_M], run->visible_touches, run->invisible_touches,
                run->most_touches_of_one, f[REACHABLE_M2], f[END_M], f[END_S], run->warnings);
        write_hazards(run->hazards, out);
        putc('\n', out);
    }
}

/* Counts the missions whose hazards, masked by `mask`, equal `hazards`. */
static struct tally count(const struct run_records *records, unsigned mask, unsigned hazards)
{
    struct tally tally = {0};
    for (size_t i = 0; i < records->count; i++) {
        const struct run_record *run = &records->at[i];
        if ((run->hazards & mask) != hazards)
            continue;
        bool warned = *run->warnings;
        tally.missions++;
        tally.successes += verdict_succeeds(run);
        tally.silent += verdict_map_failed(run) && !warned;
        tally.unexplained += !verdict_is_explained(run) && warned;
        tally.touched_visible += run->visible_touches > 0;
        tally.touched_often += run->touched_too_often;
        tally.warned += warned;
    }
    return tally;
}

static double percent(size_t part, size_t whole)
{
    return whole ? 100 * (double)part / (double)whole : 0;
}

static void print_hazard_row(const char *name, struct tally tally)
{
    if (tally.missions)
        printf("%-15s %8zu %8.1f %6zu %11zu %15zu %13zu %6zu\n", name, tally.missions,
               percent(tally.successes, tally.missions), tally.silent, tally.unexplained,
               tally.touched_visible, tally.touched_often, tally.warned);
}

/* Failures come before successes, and ties go by the seed. */
static int worst_first(const void *left, const void *right)
{
    const struct run_record *a = left, *b = right;
    if (verdict_succeeds(a) != verdict_succeeds(b))
        return verdict_succeeds(a) ? 1 : -1;
    if (verdict_badness(a) != verdict_badness(b))
        return verdict_badness(a) < verdict_badness(b) ? 1 : -1;
    return (a->metrics[SEED] > b->metrics[SEED]) - (a->metrics[SEED] < b->metrics[SEED]);
}

static void print_worst(const struct run_records *records, const struct sweep *sweep)
{
    struct run_record *sorted = xmemdup(records->at, records->count, sizeof *sorted);
    qsort(sorted, records->count, sizeof *sorted, worst_first);
    puts("\nThe worst missions:");
    for (size_t i = 0; i < records->count && i < WORST_COUNT; i++) {
        const struct run_record *run = &sorted[i];
        const double *f = run->metrics;
        printf("%s: %s; %s, %.2f %% covered, %.2f %% wrong, %.2f m from home, touches: %d visible, "
               "%d invisible\n  hazards: ",
               run->world, result_name(run), run->outcome, 100 * f[COVERAGE], 100 * f[WRONG_CELLS],
               f[HOME_ERROR_M], run->visible_touches, run->invisible_touches);
        write_hazards(run->hazards, stdout);
        printf("\n  warnings: %s\n  gradex bench soak --first-seed %.0f --count 1",
               *run->warnings ? run->warnings : "none", f[SEED]);
        sweep_print_option("--keep", sweep->keep ? sweep->keep : "soak");
        sweep_print_settings(sweep);
        putchar('\n');
    }
    free(sorted);
}

static bool print_criterion(const char *name, size_t part, size_t whole, const char *bound,
                            int bound_percent, bool met)
{
    printf("%-32s %4zu of %4zu  %5.1f %%  (%s %d %%)  %s\n", name, part, whole,
           percent(part, whole), bound, bound_percent, met ? "ok" : "FAILED");
    return met;
}

static bool print_at_most(const char *name, size_t part, size_t whole, int max_percent)
{
    return print_criterion(name, part, whole, "at most", max_percent,
                           percent(part, whole) <= max_percent);
}

bool soak_report_print(const struct run_records *records, const struct sweep *sweep)
{
    struct tally all = count(records, 0, 0), clean = count(records, ~0U, 0);
    puts("hazard          missions success% silent unexplained touched_visible touched_often "
         "warned");
    print_hazard_row("clean", clean);
    for (int i = 0; i < HAZARD_COUNT; i++)
        print_hazard_row(HAZARD_NAMES[i], count(records, 1U << i, 1U << i));
    print_worst(records, sweep);
    putchar('\n');
    bool met =
        print_criterion("successes", all.successes, all.missions, "at least", MIN_SUCCESS_PERCENT,
                        percent(all.successes, all.missions) >= MIN_SUCCESS_PERCENT);
    met &= print_at_most("silent failures", all.silent, all.missions, 0);
    met &= print_at_most("failures with no fitting warning", all.unexplained, all.missions, 0);
    met &= print_at_most("touched a visible thing", all.touched_visible, all.missions, 0);
    met &= print_at_most("clean worlds with a warning", clean.warned, clean.missions,
                         MAX_CLEAN_WARNED_PERCENT);
    return met;
}
