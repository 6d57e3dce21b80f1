#include "tools/view/report.h"

#include "tools/view/page.h"

#include <string.h>

enum { TIMELINE_BYTES = 8 * 1000 * 1000 };
#define FIRST_PERIOD_S 0.6

struct report {
    const struct run_state *run_state;
    struct scene *scene;
    struct reel reel;
};

struct report *report_new(const struct run_state *run_state, const struct settings *settings,
                          const char *title)
{
    struct report *report = xcalloc(1, sizeof *report);
    report->run_state = run_state;
    report->scene = scene_new(run_state, settings, title);
    report->reel = (struct reel){TIMELINE_BYTES, FIRST_PERIOD_S};
    return report;
}

void report_free(struct report *report)
{
    reel_free(&report->reel);
    scene_free(report->scene);
    free(report);
}

void report_take(struct report *report, const struct message *message)
{
    scene_take(report->scene, message);
    double time_s = run_state_duration_s(report->run_state);
    if (message->topic == TOPIC_POSE && reel_is_due(&report->reel, time_s))
        reel_add(&report->reel, scene_refresh(report->scene), time_s);
}

void report_finish(struct report *report)
{
    scene_finish(report->scene);
    reel_add(&report->reel, scene_refresh(report->scene), run_state_duration_s(report->run_state));
}

void report_write(const struct report *report, FILE *out)
{
    page_write_report(&report->reel, scene_refresh(report->scene), out);
}

char *report_title(const char *folder)
{
    char *whole = realpath(folder, NULL);
    char *title = xformat("%s", basename(whole ? whole : folder));
    free(whole);
    return title;
}
