#include "tools/lib/results/summary.h"

#include "common/util/version.h"
#include "tools/lib/results/json.h"

#include <inttypes.h>
#include <string.h>

double summary_home_error_m(const struct run_state *run_state)
{
    const struct track *truth = &run_state->truth;
    if (!truth->count)
        return 0;
    return distance(position(truth->at[0].pose), position(truth->at[truth->count - 1].pose));
}

static void write_coverage_sample(const char *key, const struct coverage_sample *coverage_sample,
                                  FILE *out)
{
    if (coverage_sample)
        fprintf(out, ",\n  \"%s\": {\"distance_m\": %.3f, \"duration_s\": %.3f}", key,
                coverage_sample->distance_m, coverage_sample->time_s);
    else
        fprintf(out, ",\n  \"%s\": null", key);
}

/* Each count in the `score` message becomes a key of the same name. */
static void write_score_counts(const struct score_message *score, FILE *out)
{
    struct message message = {TOPIC_SCORE, .score = *score};
    for (const struct field *field = TOPICS[TOPIC_SCORE].fields; field->key; field++) {
        if (field->kind != FIELD_INT)
            continue;
        int64_t count;
        memcpy(&count, (const char *)&message + field->offset, sizeof count);
        fprintf(out, ",\n  \"%s\": %" PRId64, field->key, count);
    }
}

static void write_simulated(const struct run_state *run_state, FILE *out)
{
    fprintf(out,
            ",\n  \"coverage\": %.5f,\n  \"collisions\": %" PRId64 ",\n  \"home_error_m\": %.3f",
            run_state_coverage(run_state), run_state->last_truth.collisions,
            summary_home_error_m(run_state));
    if (run_state->scored) {
        fprintf(out, ",\n  \"wrong_cells\": %.5f,\n  \"reachable_m2\": %.2f",
                run_state->score.wrong_cells, run_state->score.reachable_m2);
        write_score_counts(&run_state->score, out);
    }
    write_coverage_sample("to_95_percent", run_state_first_with_coverage(run_state, 0.95), out);
    write_coverage_sample("to_99_percent", run_state_first_with_coverage(run_state, 0.99), out);
}

static void write_point(size_t index, struct point point, FILE *out)
{
    fprintf(out, "%s[%.2f, %.2f]", index ? ", " : "", point.x, point.y);
}

static void write_places(const struct run_state *run_state, FILE *out)
{
    fputs(",\n  \"unreachable\": [", out);
    for (size_t i = 0; i < run_state->unreached.count; i++)
        write_point(i, run_state->unreached.at[i].position, out);
    fputs("],\n  \"unreached\": [", out);
    for (size_t i = 0; i < run_state->unreached.count; i++) {
        const struct reported_place *place = &run_state->unreached.at[i];
        fprintf(out, "%s\n    {\"x\": %.2f, \"y\": %.2f, \"cause\": \"%s\"}", i ? "," : "",
                place->position.x, place->position.y, unreached_cause_name(place->cause));
    }
    fputs("],\n  \"contacts\": [", out);
    for (size_t i = 0; i < run_state->contacts.count; i++)
        write_point(i, run_state->contacts.at[i], out);
    putc(']', out);
}

void summary_write(const struct run_state *run_state, FILE *out)
{
    fputs("{\n  \"version\": \"" GRADEX_VERSION "\",\n  \"outcome\": ", out);
    json_write_text(run_state->outcome, out);
    fputs(",\n  \"reason\": ", out);
    json_write_text(run_state->reason, out);
    fputs(",\n  \"warnings\": ", out);
    warnings_write_json(&run_state->warnings, "\n    ", out);
    fprintf(out,
            ",\n  \"distance_m\": %.3f,\n  \"duration_s\": %.3f,\n  \"explored_m2\": %.2f,\n"
            "  \"plans\": %" PRId64,
            run_state_distance_m(run_state), run_state_duration_s(run_state),
            map_known_m2(&run_state->map), run_state->plans);
    if (run_state->fits.count)
        fprintf(out, ",\n  \"map_fit\": %.3f", run_state->fit);
    else
        fputs(",\n  \"map_fit\": null", out);
    if (run_state->truth.count)
        write_simulated(run_state, out);
    write_places(run_state, out);
    if (run_state->resume_command) {
        fputs(",\n  \"resume_command\": ", out);
        json_write_text(run_state->resume_command, out);
    }
    fputs("\n}\n", out);
}
