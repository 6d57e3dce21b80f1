#include "tools/launcher/live_view.h"

#include "tools/launcher/child.h"
#include "tools/view/address.h"

#include <unistd.h>

bool live_view_check(const struct launch *launch, struct error *error)
{
    if (!launch->view)
        return true;
    union address address;
    int listener =
        address_parse(&address, launch->view, error) ? address_listen(&address, error) : -1;
    if (listener < 0)
        return fail(error, "--view: %s", error->text);
    close(listener);
    return true;
}

static void link_results(const struct run *run)
{
    char *results = realpath(run->folder.path, NULL);
    char *link = xformat("%s/" RESULTS_LINK, run->bus_address);
    if (!results || symlink(results, link) != 0)
        log_warning("cannot make %s; a view will show the run only from when it joins", link);
    free(results);
    free(link);
}

static void *open_sink(struct run *run)
{
    const struct launch *launch = run->launch;
    link_results(run);
    if (!launch->view)
        return NULL;
    if (!launch->real_time && launch->speed == 0)
        log_warning("this run is not slowed to real time; to watch it, add --speed 5");
    struct child *viewer = xcalloc(1, sizeof *viewer);
    viewer->name = "gradex-view";
    struct error error;
    const char *argv[] = {viewer->name, launch->view, "within", run->bus_address, NULL};
    if (!child_start(viewer, argv, &error))
        log_warning("%s", error.text);
    return viewer;
}

static void on_message(void *viewer, const struct frame *frame, const struct message *message)
{
    (void)frame;
    struct error reason;
    if (message && message->topic == TOPIC_POSE && child_has_ended(viewer, &reason))
        log_warning("%s; the run continues; use `gradex view` to see it again", reason.text);
}

static bool close_sink(void *viewer, struct error *error)
{
    if (!child_stop_all(viewer, 1, error))
        log_warning("%s", error->text);
    free(viewer);
    return true;
}

const struct sink LIVE_VIEW_SINK = {open_sink, on_message, close_sink};
