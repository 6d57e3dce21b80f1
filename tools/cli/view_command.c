/* `gradex view`: serves the web page of a live or finished run. */
#include "common/bus/bus_folder.h"
#include "common/util/flags.h"
#include "tools/cli/commands.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

/* The web server is a separate program, so that `gradex` does not have to load its libraries for
 * every run. */
static _Noreturn void exec_viewer(struct words arguments)
{
    char self[PATH_MAX] = "";
    if (readlink("/proc/self/exe", self, sizeof self - 1) <= 0)
        die(EXIT_FAULT, "cannot find gradex-view without /proc: %s", strerror(errno));
    char *path = xformat("%s-view", self);
    LIST_ADD(&arguments, NULL);
    execv(path, (char *const *)arguments.at);
    die(EXIT_FAULT, "cannot start %s: %s; build or install gradex again", path, strerror(errno));
}

static char *live_run_or_exit(const char *given)
{
    struct error error;
    char *folder = bus_folder_find(given, &error);
    if (!folder)
        die(EXIT_BAD_INPUT, "%s; for an earlier run, give its folder", error.text);
    if (!bus_folder_is_live(folder))
        die(EXIT_BAD_INPUT, "no run is live on this computer at %s; leave out --bus and GRADEX_BUS",
            folder);
    return folder;
}

int view_command(int argc, char **argv)
{
    const char *port = "8080", *bus = NULL;
    struct words settings = {0}, arguments = {0};
    const struct flag flags[] = {
        {"port", "[HOST:]PORT", "the address to serve on; default: 8080 on loopback",
         .value = &port},
        {"bus", "FOLDER", "the run to show, if several are live", .value = &bus},
        {"set", "KEY=VALUE", "change view.token or view.host; repeatable", .values = &settings},
        {0}};
    struct usage usage = {"view [RUN_DIR] [OPTION...]",
                          "Serves a page that shows and controls the live run, until Ctrl-C.\nWith "
                          "RUN_DIR, it shows a finished or interrupted run.",
                          {flags},
                          1};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    if (operands.count && bus)
        die(EXIT_BAD_INPUT, "give RUN_DIR for an earlier run or --bus for a live one, not both");
    LIST_ADD(&arguments, "gradex-view");
    LIST_ADD(&arguments, port);
    LIST_ADD(&arguments, operands.count ? "after" : "beside");
    LIST_ADD(&arguments, operands.count ? operands.at[0] : live_run_or_exit(bus));
    for (size_t i = 0; i < settings.count; i++) {
        if (strncmp(settings.at[i], "view.", strlen("view.")) != 0)
            die(EXIT_BAD_INPUT, "--set %s: here only view.token and view.host can be set",
                settings.at[i]);
        LIST_ADD(&arguments, settings.at[i]);
    }
    exec_viewer(arguments);
}
