#include "tools/bench/comparison.h"

#include "common/geometry/geometry.h"

#include <string.h>

static struct words distinct(const struct run_records *records, size_t offset)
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
    return distinct(records, offsetof(struct run_record, strategy));
}

const struct run_record *comparison_partner(const struct run_records *records,
                                            const struct run_record *record, const char *strategy)
{
    for (const struct run_record *other = records->at; other < records->at + records->count;
         other++)
        if (other->figures[SEED] == record->figures[SEED] && !strcmp(other->world, record->world) &&
            !strcmp(other->strategy, strategy))
            return other;
    return NULL;
}

static double log_ratio_in(const struct run_records *records, const char *world, const char *ours,
                           const char *theirs, int figure)
{
    double our_sum = 0, their_sum = 0;
    for (const struct run_record *run = records->at; run < records->at + records->count; run++) {
        if (strcmp(run->world, world) != 0 || strcmp(run->strategy, ours) != 0)
            continue;
        const struct run_record *other = comparison_partner(records, run, theirs);
        if (other && !isnan(run->figures[figure] + other->figures[figure])) {
            our_sum += run->figures[figure];
            their_sum += other->figures[figure];
        }
    }
    return our_sum > 0 && their_sum > 0 ? log(our_sum / their_sum) : NAN;
}

/* Student's 97.5th percentile: exact for few degrees of freedom, then the Cornish-Fisher series. */
static double student_t(double freedom)
{
    static const double few[] = {NAN, 12.706, 4.303, 3.182, 2.776};
    return freedom < 5 ? few[(int)freedom]
                       : 1.96 + 2.372 / freedom + 2.823 / square(freedom) + 2.556 / pow(freedom, 3);
}

struct ratio comparison_ratio(const struct run_records *records, const char *ours,
                              const char *theirs, int figure)
{
    struct words worlds = distinct(records, offsetof(struct run_record, world));
    double sum = 0, squares = 0, count = 0;
    for (size_t i = 0; i < worlds.count; i++) {
        double value = log_ratio_in(records, worlds.at[i], ours, theirs, figure);
        if (!isnan(value)) {
            sum += value;
            squares += square(value);
            count++;
        }
    }
    free(worlds.at);
    if (count < 2)
        return (struct ratio){count == 1 ? exp(sum) : NAN, NAN, NAN, (size_t)count};
    double mean = sum / count, variance = max_d(squares - sum * mean, 0) / (count - 1);
    double half = student_t(count - 1) * sqrt(variance / count);
    return (struct ratio){exp(mean), exp(mean - half), exp(mean + half), (size_t)count};
}

static void write_means(const struct run_records *records, const char *strategy, FILE *out)
{
    double runs = 0, complete = 0, sums[FIGURE_COUNT] = {0}, counts[FIGURE_COUNT] = {0};
    for (const struct run_record *run = records->at; run < records->at + records->count; run++) {
        if (strcmp(run->strategy, strategy) != 0)
            continue;
        runs++;
        complete += strcmp(run->outcome, "complete") == 0;
        for (int i = 0; i < FIGURE_COUNT; i++) {
            sums[i] += isnan(run->figures[i]) ? 0 : run->figures[i];
            counts[i] += !isnan(run->figures[i]);
        }
    }
    int to_99 = LEVEL_M + LEVEL_99;
    fprintf(out, "| %-18s | %4.0f | %8.0f | %12.0f | %6.2f %% | %10.0f |", strategy, runs, complete,
            counts[to_99], 100 * sums[COVERAGE] / max_d(counts[COVERAGE], 1), sums[COLLISIONS]);
    const int figures[] = {to_99, LEVEL_S + LEVEL_99, END_M, END_S};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        fprintf(out, counts[figures[i]] > 0 ? " %7.1f |" : "       - |",
                sums[figures[i]] / max_d(counts[figures[i]], 1));
    putc('\n', out);
}

static void write_ratios(const struct run_records *records, const char *ours, const char *theirs,
                         FILE *out)
{
    static const int figures[] = {LEVEL_M + LEVEL_95,
                                  LEVEL_S + LEVEL_95,
                                  LEVEL_M + LEVEL_99,
                                  LEVEL_S + LEVEL_99,
                                  END_M,
                                  END_S};
    fprintf(out, "| %-18s |", theirs);
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        struct ratio ratio = comparison_ratio(records, ours, theirs, figures[i]);
        if (ratio.worlds < 2)
            fprintf(out, ratio.worlds ? " %-16.2f |" : " -                |", ratio.mean);
        else
            fprintf(out, " %.2f (%.2f-%.2f) |", ratio.mean, ratio.low, ratio.high);
    }
    putc('\n', out);
}

void comparison_write(const struct run_records *records, FILE *out)
{
    struct words strategies = comparison_strategies(records);
    fputs("| Strategy           | Runs | Complete | Reached 99 % | Coverage | Collisions | 99 %, m "
          "| 99 %, s |  End, m |  End, s |\n"
          "| --- | --: | --: | --: | --: | --: | --: | --: | --: | --: |\n",
          out);
    for (size_t i = 0; i < strategies.count; i++)
        write_means(records, strategies.at[i], out);
    if (strategies.count > 1)
        fprintf(out,
                "\n| %s against | 95 %%, m | 95 %%, s | 99 %%, m | 99 %%, s | End, m | End, s |\n"
                "| --- | --- | --- | --- | --- | --- | --- |\n",
                strategies.at[0]);
    for (size_t i = 1; i < strategies.count; i++)
        write_ratios(records, strategies.at[0], strategies.at[i], out);
    free(strategies.at);
}
