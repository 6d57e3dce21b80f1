#include "tools/bench/shortest_tours.h"

#include "tools/bench/comparison.h"
#include "tools/bench/spreadsheet.h"

#include <math.h>
#include <string.h>

#define YARDSTICK "the shortest tour" /* in the place of a strategy's name */

static bool add_tour(struct run_records *tours, const struct spreadsheet_row *row)
{
    struct run_record tour = {.strategy = YARDSTICK, .outcome = "complete"};
    bool is_ambiguous = false;
    if (!spreadsheet_parse_number(row->cells[1], &tour.metrics[END_M], &is_ambiguous) ||
        is_ambiguous || !(tour.metrics[END_M] > 0))
        return false;
    snprintf(tour.world, sizeof tour.world, "%s", row->cells[0]);
    LIST_ADD(tours, tour);
    return true;
}

bool shortest_tours_read(struct run_records *tours, const char *path, struct error *error)
{
    char *text = spreadsheet_read_text(path, error);
    if (!text)
        return false;
    struct spreadsheet sheet = {text, '\t'};
    struct spreadsheet_row row;
    bool ok = true;
    for (bool is_first = true; ok && spreadsheet_next_row(&sheet, &row); is_first = false)
        ok = add_tour(tours, &row) || is_first ||
             fail(error, "%s:%zu: expected a world's name, a tab and metres", path, row.line);
    free(text);
    return ok && (tours->count || fail(error, "%s lists no tour", path));
}

void shortest_tours_write(const struct run_records *tours, const struct run_records *records,
                          FILE *out)
{
    struct run_records pairs = {0};
    for (size_t i = 0; i < records->count; i++) {
        LIST_ADD(&pairs, records->at[i]);
        for (size_t j = 0; j < tours->count; j++) {
            struct run_record tour = tours->at[j];
            tour.metrics[SEED] = records->at[i].metrics[SEED];
            if (strcmp(tour.world, records->at[i].world) == 0)
                LIST_ADD(&pairs, tour);
        }
    }
    struct words strategies = comparison_strategies(records);
    fputs("\n| Strategy           | Total distance over " YARDSTICK " |\n| --- | --- |\n", out);
    for (size_t i = 0; i < strategies.count; i++) {
        fprintf(out, "| %-18s |", strategies.at[i]);
        comparison_write_ratio(comparison_ratio(&pairs, strategies.at[i], YARDSTICK, END_M), out);
        putc('\n', out);
    }
    free(strategies.at);
    free(pairs.at);
}
