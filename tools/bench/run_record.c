#include "tools/bench/run_record.h"

#include "common/util/text.h"

#include <errno.h>
#include <math.h>
#include <string.h>

const int LEVEL_PERCENTS[LEVEL_COUNT] = {10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99};

static const char HEADER[] =
    "world,strategy,outcome,seed,coverage,wrong_cells,collisions,home_error_m,"
    "reachable_m2,plans,end_m,end_s,cpu_percent,mapper_scan_ms,replan_median_ms,replan_p99_ms";

void run_record_write_header(FILE *out)
{
    fputs(HEADER, out);
    for (int i = 0; i < 2 * LEVEL_COUNT; i++)
        fprintf(out, ",to_%d_%c", LEVEL_PERCENTS[i % LEVEL_COUNT], i < LEVEL_COUNT ? 'm' : 's');
    putc('\n', out);
}

void run_record_write(const struct run_record *record, FILE *out)
{
    fprintf(out, "%s,%s,%s,%.0f", record->world, record->strategy, record->outcome,
            record->metrics[SEED]);
    for (int i = SEED + 1; i < METRIC_COUNT; i++)
        fprintf(out, isnan(record->metrics[i]) ? "," : ",%.6g", record->metrics[i]);
    putc('\n', out);
}

static bool parse_row(struct run_record *record, char *line)
{
    char *names[] = {record->world, record->strategy, record->outcome};
    for (size_t i = 0; i < COUNT_OF(names) + METRIC_COUNT; i++) {
        const char *field = strsep(&line, ",");
        if (!field)
            return false;
        if (i < COUNT_OF(names))
            snprintf(names[i], NAME_SIZE, "%s", field);
        else if (!*field)
            record->metrics[i - COUNT_OF(names)] = NAN;
        else if (!parse_double(field, &record->metrics[i - COUNT_OF(names)]))
            return false;
    }
    return *record->world && *record->strategy && !isnan(record->metrics[SEED]) &&
           is_one_of(record->outcome, "complete|time_limit|stopped|fault|crashed");
}

bool run_record_read_csv(struct run_records *records, const char *path, struct error *error)
{
    FILE *in = fopen(path, "re");
    if (!in)
        return fail(error, "cannot open %s: %s", path, strerror(errno));
    char line[2048];
    bool ok = true;
    for (size_t number = 1; ok && fgets(line, sizeof line, in); number++) {
        struct run_record record = {0};
        line[strcspn(line, "\r\n")] = '\0';
        if (!line[strspn(line, " \t")] || strstr(line, HEADER))
            continue;
        ok = parse_row(&record, line) ||
             fail(error, "%s: line %zu is not a row from `gradex bench one`", path, number);
        if (ok)
            LIST_ADD(records, record);
    }
    fclose(in);
    return ok;
}
