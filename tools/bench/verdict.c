#include "tools/bench/verdict.h"

#include "tools/sim/hazards.h"

#include <string.h>

#define MIN_COVERAGE 0.99
#define PAPER_MIN_COVERAGE 0.985 /* the coverage that the paper reports */
#define MAX_WRONG_FRACTION 0.02
#define CLEAN_MAX_WRONG_FRACTION 0.01
#define MAX_HOME_ERROR_M 0.25

/* An invisible thing up to the size of a chair may be touched once. A longer one may be touched a
 * few times, and more often if that is needed to rule out a doorway in it. */
#define CHAIR_SIZE_M 0.75
#define PANE_TOUCHES 5
#define PANE_TOUCHES_PER_M 2

/* An unreached place accounts for missed floor if this much of it lies within this distance. */
#define MISSED_AREA_M2 0.05
#define MISSED_RADIUS_M 2.0

static bool touched_too_often(const struct simulation *simulation)
{
    for (size_t i = 0; i < simulation->world->obstacles.count; i++) {
        const struct obstacle *obstacle = &simulation->world->obstacles.at[i];
        double size_m = max_d(obstacle->width, obstacle->round ? 0 : obstacle->height);
        double limit =
            size_m <= CHAIR_SIZE_M ? 1 : max_d(PANE_TOUCHES, PANE_TOUCHES_PER_M * size_m);
        if ((double)simulation->body.invisible_touches[i] > limit)
            return true;
    }
    return false;
}

/* A gap can be too narrow, and a frontier can stay unobserved, in any world. */
static bool is_possible(enum unreachable_cause cause, const struct run_record *record)
{
    if (cause == CAUSE_BLOCKED)
        return record->hazards & (HAZARD_BIT(DOOR) | HAZARD_BIT(WALKER) | HAZARD_BIT(FOLLOWER));
    if (cause == CAUSE_HIDDEN_OBSTACLE)
        return record->invisible_touches > 0;
    return cause != CAUSE_UNKNOWN;
}

static void judge_warnings(struct run_record *record, const struct run_state *run_state,
                           const struct metrics *metrics)
{
    const struct warnings *warnings = &run_state->warnings;
    bool doubts_map = warnings_find(warnings, "map_uncertain") ||
                      warnings_find(warnings, "map_inconsistent") ||
                      warnings_find(warnings, "motion_unconfirmed");
    /* This warning names mirrors and dark surfaces among its causes. */
    bool blocked = warnings_find(warnings, "unreached_blocked");
    record->explains_wrong_cells =
        doubts_map || (record->hazards & HAZARD_BIT(MIRROR) && warnings_find(warnings, "mirror")) ||
        (record->hazards & HAZARD_BIT(DARK) && warnings_find(warnings, "floor_unconfirmed")) ||
        (record->hazards & HAZARD_BIT(MIRROR) &&
         (blocked || warnings_find(warnings, "unreached_hidden_obstacle"))) ||
        (record->hazards & HAZARD_BIT(DARK) &&
         (blocked || warnings_find(warnings, "unreached_not_observed")));
    /* A bent map does not lie on the true floor, so it loses coverage too. */
    record->explains_coverage = warnings_find(warnings, "incomplete") ||
                                (doubts_map && run_state->score.wrong_cells > MAX_WRONG_FRACTION);
    for (size_t i = 0; i < run_state->unreached.count; i++) {
        struct reported_place place = run_state->unreached.at[i];
        char code[WARNING_CODE_SIZE];
        snprintf(code, sizeof code, "unreached_%s", unreached_cause_name(place.cause));
        record->explains_coverage |=
            warnings_find(warnings, code) && is_possible(place.cause, record) &&
            metrics_missed_m2(metrics, place.position, MISSED_RADIUS_M) >= MISSED_AREA_M2;
    }
}

void verdict_record(struct run_record *record, const struct run_state *run_state,
                    const struct simulation *simulation)
{
    record->visible_touches = (int)run_state->score.visible_touches;
    record->invisible_touches = (int)run_state->score.invisible_touches;
    record->most_touches_of_one = (int)run_state->score.most_touches_of_one;
    record->touched_too_often = touched_too_often(simulation);
    record->hazards = hazards_of(simulation->world);
    for (size_t i = 0; i < run_state->warnings.count; i++) {
        size_t length = strlen(record->warnings);
        snprintf(record->warnings + length, sizeof record->warnings - length, "%s%s", i ? "+" : "",
                 run_state->warnings.at[i].code);
    }
    judge_warnings(record, run_state, &simulation->metrics);
}

static bool is_within(const struct run_record *run, double min_coverage, double max_wrong_fraction)
{
    const double *metrics = run->metrics;
    return strcmp(run->outcome, "complete") == 0 && metrics[COVERAGE] >= min_coverage &&
           metrics[WRONG_CELLS] <= max_wrong_fraction && run->visible_touches == 0 &&
           metrics[HOME_ERROR_M] <= MAX_HOME_ERROR_M;
}

bool verdict_succeeds(const struct run_record *run)
{
    return is_within(run, MIN_COVERAGE, MAX_WRONG_FRACTION);
}

bool verdict_passes(const struct run_record *run)
{
    return is_within(run, strcmp(run->strategy, "paper") == 0 ? PAPER_MIN_COVERAGE : MIN_COVERAGE,
                     run->hazards ? MAX_WRONG_FRACTION : CLEAN_MAX_WRONG_FRACTION) &&
           !run->touched_too_often;
}

bool verdict_map_failed(const struct run_record *run)
{
    return !(run->metrics[COVERAGE] >= MIN_COVERAGE &&
             run->metrics[WRONG_CELLS] <= MAX_WRONG_FRACTION);
}

bool verdict_is_explained(const struct run_record *run)
{
    return (run->metrics[COVERAGE] >= MIN_COVERAGE || run->explains_coverage) &&
           (run->metrics[WRONG_CELLS] <= MAX_WRONG_FRACTION || run->explains_wrong_cells);
}

double verdict_badness(const struct run_record *run)
{
    const double *metrics = run->metrics;
    double badness = (1 - metrics[COVERAGE]) / (1 - MIN_COVERAGE) +
                     metrics[WRONG_CELLS] / MAX_WRONG_FRACTION +
                     metrics[HOME_ERROR_M] / MAX_HOME_ERROR_M + run->visible_touches;
    return isnan(badness) ? INFINITY : badness;
}
