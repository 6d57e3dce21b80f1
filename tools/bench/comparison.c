#include "tools/bench/comparison.h"

#include "common/geometry/geometry.h"

#include <string.h>

/* Returns the distinct values of the text field at byte `offset` in struct run_record. */
static struct words distinct_names(const struct run_records *records, size_t offset)
{
    struct words names = {0};
    for (size_t i = 0; i < records->count; i++) {
        const char *name = (const char *)&records->at[i] + offset;
        size_t known = 0;
        while (known < names.count && strcmp(names.at[known], name) != 0)
            known++;
        if (known == names.count)
            LIST_ADD(&names, name);
    }
    return names;
}

struct words comparison_strategies(const struct run_records *records)
{
    return distinct_names(records, offsetof(struct run_record, strategy));
}

const struct run_record *comparison_paired_run(const struct run_records *records,
                                               const struct run_record *record,
                                               const char *strategy)
{
    for (const struct run_record *other = records->at; other < records->at + records->count;
         other++)
        if (other->metrics[SEED] == record->metrics[SEED] && !strcmp(other->world, record->world) &&
            !strcmp(other->strategy, strategy))
            return other;
    return NULL;
}

/* A run that ended early has no total. */
static double metric_of(const struct run_record *run, int metric)
{
    bool is_total = metric == END_M || metric == END_S;
    return is_total && strcmp(run->outcome, "complete") != 0 ? NAN : run->metrics[metric];
}

/* Returns log(ours / theirs) for a metric summed over one world's paired runs, or NaN if there are
 * none. Adds the pairs that lack the metric to `failures`. */
static double world_log_ratio(const struct run_records *records, const char *world,
                              const char *ours, const char *theirs, int metric, size_t *failures)
{
    double our_sum = 0, their_sum = 0;
    for (const struct run_record *run = records->at; run < records->at + records->count; run++) {
        if (strcmp(run->world, world) != 0 || strcmp(run->strategy, ours) != 0)
            continue;
        const struct run_record *other = comparison_paired_run(records, run, theirs);
        if (other && isnan(metric_of(run, metric) + metric_of(other, metric))) {
            ++*failures;
        } else if (other) {
            our_sum += run->metrics[metric];
            their_sum += other->metrics[metric];
        }
    }
    return our_sum > 0 && their_sum > 0 ? log(our_sum / their_sum) : NAN;
}

/* Returns the 97.5th percentile of Student's t distribution with `dof` degrees of freedom. It comes
 * from a table for small values, and from the Cornish-Fisher expansion for the rest. */
static double student_t(double dof)
{
    static const double tabulated[] = {NAN, 12.706, 4.303, 3.182, 2.776};
    if ((size_t)dof < COUNT_OF(tabulated))
        return tabulated[(size_t)dof];
    return 1.96 + 2.372 / dof + 2.823 / square(dof) + 2.556 / pow(dof, 3);
}

struct paired_ratio comparison_ratio(const struct run_records *records, const char *ours,
                                     const char *theirs, int metric)
{
    struct words worlds = distinct_names(records, offsetof(struct run_record, world));
    double sum = 0, sum_of_squares = 0, count = 0;
    size_t failures = 0;
    for (size_t i = 0; i < worlds.count; i++) {
        double value = world_log_ratio(records, worlds.at[i], ours, theirs, metric, &failures);
        if (!isnan(value)) {
            sum += value;
            sum_of_squares += square(value);
            count++;
        }
    }
    free(worlds.at);
    if (count < 2)
        return (struct paired_ratio){count == 1 ? exp(sum) : NAN, NAN, NAN, (size_t)count,
                                     failures};
    double mean = sum / count;
    double variance = max_d(sum_of_squares - sum * mean, 0) / (count - 1);
    double half_width = student_t(count - 1) * sqrt(variance / count);
    return (struct paired_ratio){exp(mean), exp(mean - half_width), exp(mean + half_width),
                                 (size_t)count, failures};
}

static void write_means(const struct run_records *records, const char *strategy, FILE *out)
{
    double runs = 0, complete = 0, sums[METRIC_COUNT] = {0}, counts[METRIC_COUNT] = {0};
    for (const struct run_record *run = records->at; run < records->at + records->count; run++) {
        if (strcmp(run->strategy, strategy) != 0)
            continue;
        runs++;
        complete += strcmp(run->outcome, "complete") == 0;
        for (int i = 0; i < METRIC_COUNT; i++) {
            sums[i] += isnan(metric_of(run, i)) ? 0 : run->metrics[i];
            counts[i] += !isnan(metric_of(run, i));
        }
    }
    int to_99 = LEVEL_M + LEVEL_99;
    fprintf(out, "| %-18s | %4.0f | %8.0f | %12.0f | %6.2f %% | %10.0f |", strategy, runs, complete,
            counts[to_99], 100 * sums[COVERAGE] / max_d(counts[COVERAGE], 1), sums[COLLISIONS]);
    const int metrics[] = {to_99, LEVEL_S + LEVEL_99, END_M, END_S};
    const int widths[] = {19, 15, 17, 13}; /* of the column headings */
    for (size_t i = 0; i < COUNT_OF(metrics); i++) {
        if (counts[metrics[i]] > 0)
            fprintf(out, " %*.1f |", widths[i], sums[metrics[i]] / counts[metrics[i]]);
        else
            fprintf(out, " %*s |", widths[i], "-");
    }
    putc('\n', out);
}

void comparison_write_ratio(struct paired_ratio ratio, FILE *out)
{
    if (ratio.worlds > 1)
        fprintf(out, " %.2f (%.2f-%.2f)", ratio.mean, ratio.low, ratio.high);
    else if (ratio.worlds)
        fprintf(out, " %.2f", ratio.mean);
    else
        fputs(" -", out);
    fprintf(out, ", n=%zu", ratio.worlds);
    if (ratio.failures)
        fprintf(out, ", %zu failed", ratio.failures);
    fputs(" |", out);
}

static void write_ratios(const struct run_records *records, const char *ours, const char *theirs,
                         FILE *out)
{
    static const int metrics[] = {LEVEL_M + LEVEL_95,
                                  LEVEL_S + LEVEL_95,
                                  LEVEL_M + LEVEL_99,
                                  LEVEL_S + LEVEL_99,
                                  END_M,
                                  END_S};
    fprintf(out, "| %-18s |", theirs);
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        comparison_write_ratio(comparison_ratio(records, ours, theirs, metrics[i]), out);
    putc('\n', out);
}

void comparison_write(const struct run_records *records, FILE *out)
{
    struct words strategies = comparison_strategies(records);
    fputs("| Strategy           | Runs | Complete | Reached 99 % | Coverage | Collisions |"
          " Distance to 99 %, m | Time to 99 %, s | Total distance, m | Total time, s |\n"
          "| --- | --: | --: | --: | --: | --: | --: | --: | --: | --: |\n",
          out);
    for (size_t i = 0; i < strategies.count; i++)
        write_means(records, strategies.at[i], out);
    if (strategies.count > 1)
        fprintf(
            out,
            "\n| Ratio of %s to (95 %% confidence interval) | Distance to 95 %% | Time to 95 %% |"
            " Distance to 99 %% | Time to 99 %% | Total distance | Total time |\n"
            "| --- | --- | --- | --- | --- | --- | --- |\n",
            strategies.at[0]);
    for (size_t i = 1; i < strategies.count; i++)
        write_ratios(records, strategies.at[0], strategies.at[i], out);
    if (strategies.count > 1)
        fputs("\nn is the number of worlds. A pair of runs has failed, and is left out, if either"
              " did not reach the coverage or, for the totals, is not complete.\n",
              out);
    free(strategies.at);
}
