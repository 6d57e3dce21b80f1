#include "tools/launcher/report_sink.h"

#include "tools/view/report.h"

struct report_sink {
    struct report *report;
    const struct out_folder *folder;
};

static void *open_sink(struct run *run)
{
    char *title = report_title(run->folder.path);
    struct report_sink *sink = xcalloc(1, sizeof *sink);
    sink->report = report_new(&run->run_state, &run->launch->settings, title);
    sink->folder = &run->folder;
    free(title);
    return sink;
}

static void on_message(void *state, const struct frame *frame, const struct message *message)
{
    (void)frame;
    const struct report_sink *sink = state;
    if (message)
        report_on_message(sink->report, message);
}

static void write_file(const void *report, FILE *out)
{
    report_write(report, out);
}

static bool close_sink(void *state, struct error *error)
{
    struct report_sink *sink = state;
    report_finish(sink->report);
    bool ok = out_folder_write(sink->folder, REPORT_FILE, write_file, sink->report, error);
    report_free(sink->report);
    free(sink);
    return ok;
}

const struct sink REPORT_SINK = {open_sink, on_message, close_sink};
