#include "tools/view/serve_report.h"

#include "common/util/stop_signal.h"
#include "tools/lib/log/run_log.h"
#include "tools/view/memory_stream.h"
#include "tools/view/report.h"
#include "tools/view/server.h"

#include <errno.h>
#include <libgen.h>
#include <microhttpd.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>

struct document {
    char *bytes;
    size_t size;
};

struct logged_run {
    struct settings settings;
    struct run_state run_state;
    struct report *report; /* NULL until the log's settings have been read */
    const char *title;
    bool ended;
};

static bool on_message(void *receiver, const struct frame *frame, const struct message *message)
{
    (void)frame;
    struct logged_run *run = receiver;
    if (!message)
        return true;
    if (!run->report) {
        run_state_configure(&run->run_state, &run->settings);
        run->report = report_new(&run->run_state, &run->settings, run->title);
    }
    run_state_update(&run->run_state, message, NULL);
    report_on_message(run->report, message);
    run->ended |= message->topic == TOPIC_END || message->topic == TOPIC_FINISH;
    if (message->topic == TOPIC_END && *message->end.fault)
        run_state_set_outcome(&run->run_state, "fault", message->end.fault);
    return true;
}

static void decide_outcome(struct logged_run *run)
{
    struct run_state *run_state = &run->run_state;
    if (!run->ended && strcmp(run_state->state, "done") != 0)
        run_state_set_outcome(run_state, "interrupted", "the log ends before the run did");
    else if (!*run_state->outcome)
        run_state_set_outcome(run_state, *run_state->state ? "stopped" : "complete", "");
}

static bool rebuild(const char *log_path, FILE *out, struct error *error)
{
    char *folder = xformat("%s", log_path), *title = report_title(dirname(folder));
    struct logged_run run = {.title = title};
    settings_init(&run.settings);
    struct run_log log = {on_message, &run, SCENE_INPUTS | TOPIC_BIT(END) | TOPIC_BIT(FINISH),
                          &run.settings};
    bool ok =
        run_log_read(log_path, &log, error) &&
        (run.report || fail(error, "%s holds no messages, so there is nothing to show", log_path));
    if (ok && *log.damage.text) {
        log_warning("%s: %s; showing what could be read", log_path, log.damage.text);
        warnings_set(&run.run_state.warnings, "log_damaged",
                     "only a part of the log could be read: %s", log.damage.text);
    }
    if (ok) {
        decide_outcome(&run);
        warnings_print(&run.run_state.warnings);
        report_finish(run.report);
        report_write(run.report, out);
    }
    if (run.report)
        report_free(run.report);
    run_state_free(&run.run_state);
    free(folder);
    free(title);
    return ok;
}

static bool is_nonempty_file(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISREG(info.st_mode) && info.st_size > 0;
}

static bool copy_file(const char *path, FILE *out, struct error *error)
{
    FILE *in = fopen(path, "rbe");
    if (!in)
        return fail(error, "cannot read %s: %s", path, strerror(errno));
    char block[BUFSIZ];
    for (size_t size; (size = fread(block, 1, sizeof block, in));)
        fwrite(block, 1, size, out);
    bool ok = !ferror(in) || fail(error, "cannot read %s: %s", path, strerror(errno));
    fclose(in);
    return ok;
}

static bool load_report(const char *path, FILE *out, struct error *error)
{
    struct stat info;
    if (stat(path, &info) != 0)
        return fail(error, "cannot open %s: %s; give a run's --out folder", path, strerror(errno));
    if (!S_ISDIR(info.st_mode)) {
        const char *extension = strrchr(path, '.');
        bool is_html = extension && strcmp(extension, ".html") == 0;
        return is_html ? copy_file(path, out, error) : rebuild(path, out, error);
    }
    char *report = xformat("%s/" REPORT_FILE, path), *log = xformat("%s/" RUN_LOG_FILE, path);
    bool ok = is_nonempty_file(report) ? copy_file(report, out, error)
              : is_nonempty_file(log)  ? rebuild(log, out, error)
                                       : fail(error,
                                              "%s has no " REPORT_FILE " and no " RUN_LOG_FILE
                                              "; give a run's --out folder",
                                              path);
    free(report);
    free(log);
    return ok;
}

static unsigned get_report(void *context, const struct request *request, FILE *out)
{
    (void)request;
    const struct document *report = context;
    fwrite(report->bytes, 1, report->size, out);
    return MHD_HTTP_OK;
}

void serve_report(const char *listen_address, const char *path,
                  const struct view_settings *settings)
{
    static const struct route routes[] = {{"GET", "/", HTML_TEXT, get_report}, {0}};
    struct document report;
    struct error error;
    struct server *server = server_open(listen_address, settings, routes, &report, &error);
    FILE *out = memory_stream(&report.bytes, &report.size);
    if (!server || !load_report(path, out, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    fclose(out);
    stop_signals_catch();
    server_announce(server);
    while (!stop_signals_seen()) {
        poll(&(struct pollfd){.fd = server_fd(server), .events = POLLIN}, 1,
             server_wait_ms(server));
        server_process(server);
    }
    server_close(server);
    free(report.bytes);
}
