#include "tools/view/health.h"

#include "tools/lib/results/json.h"

#include <inttypes.h>
#include <string.h>

/* A stage is shown as silent after this long on the run's clock. Even an idle stage sends `done`
 * once a second. */
#define SILENT_S 3.0

static struct stage_health *health_of(struct health *health, const char *name)
{
    for (size_t i = 0; i < health->count; i++)
        if (strcmp(health->stages[i].name, name) == 0)
            return &health->stages[i];
    if (health->count == HEALTH_MAX_STAGES)
        return NULL;
    struct stage_health *stage = &health->stages[health->count++];
    snprintf(stage->name, sizeof stage->name, "%s", name);
    return stage;
}

void health_on_done(struct health *health, const struct done_message *done, int64_t now_ns)
{
    struct stage_health *stage =
        strcmp(done->stage, "launcher") != 0 ? health_of(health, done->stage) : NULL;
    if (!stage)
        return;
    stage->last_seen_ns = now_ns;
    stage->skipped = done->skipped;
    stage->dropped = done->dropped;
    stage->cycles += *done->inputs != '\0';
    stage->busy_s += done->busy_s;
    stage->max_busy_s = max_d(stage->max_busy_s, done->busy_s);
}

void health_start(struct health *health, int64_t now_ns)
{
    for (size_t i = 0; i < health->count; i++)
        health->stages[i].last_seen_ns = now_ns;
}

void health_write(const struct health *health, int64_t now_ns, double duration_s, FILE *out)
{
    putc('[', out);
    for (size_t i = 0; i < health->count; i++) {
        const struct stage_health *stage = &health->stages[i];
        bool silent = seconds(now_ns) - seconds(stage->last_seen_ns) > SILENT_S;
        double mean_ms = 1e3 * stage->busy_s / max_d((double)stage->cycles, 1);
        double load_percent = 100 * stage->busy_s / max_d(duration_s, 1);
        fputs(i ? ",[" : "[", out);
        json_write_text(stage->name, out);
        fprintf(out, ",%s,%.2f,%.1f,%.1f,%" PRId64 ",%" PRId64 "]", silent ? "false" : "true",
                mean_ms, 1e3 * stage->max_busy_s, load_percent, stage->skipped, stage->dropped);
    }
    putc(']', out);
}
