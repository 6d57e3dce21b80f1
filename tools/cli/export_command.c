/* `gradex export`: writes a run as a ROS 2 bag. */
#include "common/util/flags.h"
#include "common/util/stop_signal.h"
#include "tools/cli/commands.h"
#include "tools/export/export.h"

int export_command(int argc, char **argv)
{
    struct export_request request = {0};
    const struct flag flags[] = {
        {"out", "DIR", "the folder of the bag, new or empty", .value = &request.out},
        {"force", NULL, "replace an earlier export in DIR", .on = &request.force},
        {"sensors-only", NULL, "only scans, odometry and their frames, for another SLAM",
         .on = &request.sensors_only},
        {0}};
    struct usage usage = {"export RUN --out DIR [OPTION...]",
                          "Writes a run's folder, or its run.mcap, as a ROS 2 bag in MCAP format.",
                          {flags},
                          1};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    request.run = operands.count ? operands.at[0] : NULL;
    free(operands.at);
    if (!request.run || !request.out || !*request.out)
        die(EXIT_BAD_INPUT, "%s is missing; usage: gradex %s", request.run ? "--out" : "the run",
            usage.synopsis);
    stop_signals_catch();
    struct error error;
    enum exit_status status = export_run(&request, &error);
    if (status != EXIT_DONE)
        log_warning("%s", error.text);
    return (int)status;
}
