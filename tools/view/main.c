/* The viewer's process: gradex-view ADDRESS within|beside|after PATH [view.KEY=VALUE...]. The
 * launcher starts it with "within" for --view. `gradex view` executes it with "beside" for a run in
 * progress, or with "after" for a finished run. */
#include "common/bus/bus_folder.h"
#include "common/util/alloc.h"
#include "common/util/text.h"
#include "tools/view/live.h"
#include "tools/view/serve_report.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { ADDRESS = 1, MODE, PATH, FIRST_SETTING };

int main(int argc, char **argv)
{
    if (argc < FIRST_SETTING || !is_one_of(argv[MODE], "within|beside|after"))
        die(EXIT_BAD_INPUT, "`gradex view` starts this program itself; see `gradex view --help`");
    signal(SIGPIPE, SIG_IGN);
    bool after = strcmp(argv[MODE], "after") == 0;
    struct settings settings;
    struct error error;
    settings_init(&settings);
    char *file = xformat("%s/" BUS_SETTINGS_FILE, argv[PATH]);
    bool ok = after || settings_load(&settings, file, &error);
    free(file);
    for (int i = FIRST_SETTING; ok && i < argc; i++)
        ok = settings_assign(&settings, argv[i], &error);
    if (!ok)
        die(EXIT_BAD_INPUT, "%s", error.text);
    if (after)
        serve_report(argv[ADDRESS], argv[PATH], &settings.view);
    else
        live_serve(argv[ADDRESS], argv[PATH], &settings, strcmp(argv[MODE], "beside") == 0);
    return EXIT_DONE;
}
