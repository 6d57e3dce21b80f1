#include "tools/bench/plot.h"

#include "common/geometry/geometry.h"
#include "tools/bench/comparison.h"

#include <ctype.h>
#include <string.h>

enum { LEFT = 64, TOP = 16, WIDTH = 452, HEIGHT = 280 }; /* the plot area, in pixels */
enum { MAX_TICK_INTERVALS = 8 };
/* The palette of Okabe and Ito, which colour-blind readers can distinguish. */
static const char *const COLOURS[] = {"#0072b2", "#56b4e9", "#d55e00", "#009e73",
                                      "#cc79a7", "#e69f00", "#000000"};

/* Returns the mean of a metric over the runs of a strategy, or -1 if no run has that metric. */
static double mean_of(const struct run_records *records, const char *strategy, int metric)
{
    double sum = 0, count = 0;
    for (const struct run_record *run = records->at; run < records->at + records->count; run++) {
        if (strcmp(run->strategy, strategy) == 0 && !isnan(run->metrics[metric])) {
            sum += run->metrics[metric];
            count++;
        }
    }
    return count > 0 ? sum / count : -1;
}

/* Returns the spacing of the ticks on the x axis: 1, 2 or 5 times a power of ten. */
static double tick_step(double x_max)
{
    static const int multiples[] = {1, 2, 5};
    double power = pow(10, floor(log10(x_max / MAX_TICK_INTERVALS)));
    for (size_t i = 0; i < COUNT_OF(multiples); i++)
        if (x_max <= MAX_TICK_INTERVALS * multiples[i] * power)
            return power * multiples[i];
    return power * 10;
}

static void draw_axes(double x_max, const char *label, FILE *out)
{
    for (int percent = 0; percent <= 100; percent += 20) {
        int y = TOP + HEIGHT - HEIGHT * percent / 100;
        fprintf(out,
                "<path d='M%d %dh%d' stroke='#ddd'/><text x='%d' y='%d' text-anchor='end'>%d "
                "%%</text>\n",
                LEFT, y, WIDTH, LEFT - 6, y + 4, percent);
    }
    for (int i = 0; i * tick_step(x_max) <= x_max; i++)
        fprintf(out, "<text x='%.0f' y='%d' text-anchor='middle'>%g</text>\n",
                LEFT + WIDTH * i * tick_step(x_max) / x_max, TOP + HEIGHT + 18,
                i * tick_step(x_max));
    fprintf(out, "<text x='%d' y='%d' text-anchor='middle'>%s</text>\n", LEFT + WIDTH / 2,
            TOP + HEIGHT + 40, label);
    fprintf(out,
            "<text transform='translate(14 %d) rotate(-90)' text-anchor='middle'>Coverage</text>\n",
            TOP + HEIGHT / 2);
}

static void draw_curve(const struct run_records *records, const char *strategy, size_t number,
                       int first_metric, double x_max, FILE *out)
{
    const char *colour = COLOURS[number % COUNT_OF(COLOURS)];
    fprintf(out, "<polyline fill='none' stroke='%s' stroke-width='2' points='", colour);
    for (int i = 0; i < LEVEL_COUNT && mean_of(records, strategy, first_metric + i) >= 0; i++)
        fprintf(out, "%.1f,%.1f ",
                LEFT + WIDTH * mean_of(records, strategy, first_metric + i) / x_max,
                TOP + HEIGHT * (1 - LEVEL_PERCENTS[i] / 100.0));
    fprintf(out, "'/>\n<text x='%d' y='%zu' fill='%s'>", LEFT + WIDTH + 12, TOP + 10 + 20 * number,
            colour);
    for (const char *c = strategy; *c; c++)
        putc(isalnum((unsigned char)*c) || *c == '-' ? *c : '_', out);
    fputs("</text>\n", out);
}

static void plot(const struct run_records *records, int first_metric, const char *label, FILE *out)
{
    struct words strategies = comparison_strategies(records);
    double x_max = 1;
    for (size_t i = 0; i < strategies.count; i++)
        for (int level = 0; level < LEVEL_COUNT; level++)
            x_max = max_d(x_max, mean_of(records, strategies.at[i], first_metric + level));
    fputs(
        "<svg xmlns='http://www.w3.org/2000/svg' width='660' height='350' font-family='sans-serif' "
        "font-size='13'>\n<rect width='660' height='350' fill='white'/>\n",
        out);
    draw_axes(x_max, label, out);
    for (size_t i = 0; i < strategies.count; i++)
        draw_curve(records, strategies.at[i], i, first_metric, x_max, out);
    fputs("</svg>\n", out);
    free(strategies.at);
}

void plot_by_distance(const struct run_records *records, FILE *out)
{
    plot(records, LEVEL_M, "Distance driven (m)", out);
}

void plot_by_time(const struct run_records *records, FILE *out)
{
    plot(records, LEVEL_S, "Time (s)", out);
}
