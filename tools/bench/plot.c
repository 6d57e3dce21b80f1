#include "tools/bench/plot.h"

#include "common/geometry/geometry.h"
#include "tools/bench/comparison.h"

#include <ctype.h>
#include <string.h>

enum { LEFT = 56, TOP = 16, WIDTH = 460, HEIGHT = 280 }; /* the frame, in pixels */
/* Okabe and Ito's, which colour-blind readers can tell apart. */
static const char *const COLOURS[] = {"#0072b2", "#56b4e9", "#d55e00", "#009e73",
                                      "#cc79a7", "#e69f00", "#000000"};

static double mean_of(const struct run_records *records, const char *strategy, int figure)
{
    double sum = 0, count = 0;
    for (const struct run_record *run = records->at; run < records->at + records->count; run++) {
        if (strcmp(run->strategy, strategy) == 0 && !isnan(run->figures[figure])) {
            sum += run->figures[figure];
            count++;
        }
    }
    return count > 0 ? sum / count : -1;
}

/* 1, 2 or 5 times a power of ten, for at most eight marks. */
static double mark_step(double most)
{
    double step = pow(10, floor(log10(most / 8)));
    return step * (most <= 8 * step ? 1 : most <= 16 * step ? 2 : most <= 40 * step ? 5 : 10);
}

static void draw_axes(double most, const char *label, FILE *out)
{
    for (int percent = 0; percent <= 100; percent += 20) {
        int y = TOP + HEIGHT - HEIGHT * percent / 100;
        fprintf(out,
                "<path d='M%d %dh%d' stroke='#ddd'/><text x='%d' y='%d' text-anchor='end'>%d "
                "%%</text>\n",
                LEFT, y, WIDTH, LEFT - 6, y + 4, percent);
    }
    for (int i = 0; i * mark_step(most) <= most; i++)
        fprintf(out, "<text x='%.0f' y='%d' text-anchor='middle'>%g</text>\n",
                LEFT + WIDTH * i * mark_step(most) / most, TOP + HEIGHT + 18, i * mark_step(most));
    fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>coverage against %s</text>\n",
            LEFT + WIDTH / 2, TOP + HEIGHT + 40, label);
}

static void draw_curve(const struct run_records *records, const char *strategy, size_t number,
                       int first, double most, FILE *out)
{
    const char *colour = COLOURS[number % COUNT_OF(COLOURS)];
    fprintf(out, "<polyline fill='none' stroke='%s' stroke-width='2' points='", colour);
    for (int i = 0; i < LEVEL_COUNT && mean_of(records, strategy, first + i) >= 0; i++)
        fprintf(out, "%.1f,%.1f ", LEFT + WIDTH * mean_of(records, strategy, first + i) / most,
                TOP + HEIGHT * (1 - LEVEL_PERCENTS[i] / 100.0));
    fprintf(out, "'/>\n<text x='%d' y='%zu' fill='%s'>", LEFT + WIDTH + 12, TOP + 10 + 20 * number,
            colour);
    for (const char *c = strategy; *c; c++)
        putc(isalnum((unsigned char)*c) || *c == '-' ? *c : '_', out);
    fputs("</text>\n", out);
}

static void plot(const struct run_records *records, int first, const char *label, FILE *out)
{
    struct words strategies = comparison_strategies(records);
    double most = 1;
    for (size_t i = 0; i < strategies.count; i++)
        for (int level = 0; level < LEVEL_COUNT; level++)
            most = max_d(most, mean_of(records, strategies.at[i], first + level));
    fputs(
        "<svg xmlns='http://www.w3.org/2000/svg' width='660' height='350' font-family='sans-serif' "
        "font-size='13'>\n<rect width='660' height='350' fill='white'/>\n",
        out);
    draw_axes(most, label, out);
    for (size_t i = 0; i < strategies.count; i++)
        draw_curve(records, strategies.at[i], i, first, most, out);
    fputs("</svg>\n", out);
    free(strategies.at);
}

void plot_by_distance(const struct run_records *records, FILE *out)
{
    plot(records, LEVEL_M, "metres driven", out);
}

void plot_by_time(const struct run_records *records, FILE *out)
{
    plot(records, LEVEL_S, "seconds", out);
}
