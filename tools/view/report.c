#include "tools/view/report.h"

#include "tools/view/page.h"

#include <string.h>

/* The timeline's budget, which keeps report.html under 10 MB. */
enum { TIMELINE_BYTES = 8 * 1000 * 1000 };
#define INITIAL_FRAME_PERIOD_S 0.6

struct report {
    const struct run_state *run_state;
    struct scene *scene;
    struct timeline timeline;
};

struct report *report_new(const struct run_state *run_state, const struct settings *settings,
                          const char *title)
{
    struct report *report = xcalloc(1, sizeof *report);
    report->run_state = run_state;
    report->scene = scene_new(run_state, settings, title);
    report->timeline = (struct timeline){TIMELINE_BYTES, INITIAL_FRAME_PERIOD_S};
    return report;
}

void report_free(struct report *report)
{
    timeline_free(&report->timeline);
    scene_free(report->scene);
    free(report);
}

void report_on_message(struct report *report, const struct message *message)
{
    scene_on_message(report->scene, message);
    double time_s = run_state_duration_s(report->run_state);
    if (message->topic == TOPIC_POSE && timeline_is_due(&report->timeline, time_s))
        timeline_add(&report->timeline, scene_refresh(report->scene), time_s);
}

void report_finish(struct report *report)
{
    scene_finish(report->scene);
    timeline_add(&report->timeline, scene_refresh(report->scene),
                 run_state_duration_s(report->run_state));
}

void report_write(const struct report *report, FILE *out)
{
    page_write_report(&report->timeline, scene_refresh(report->scene), out);
}

char *report_title(const char *folder)
{
    char *real_path = realpath(folder, NULL);
    char *title = xformat("%s", basename(real_path ? real_path : folder));
    free(real_path);
    return title;
}
