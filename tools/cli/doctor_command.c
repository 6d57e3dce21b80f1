/* `gradex doctor`: parses the options and runs the hardware checks in doctor/. */
#include "common/util/stop_signal.h"
#include "common/util/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/doctor/doctor.h"
#include "tools/cli/launch_flags.h"

int doctor_command(int argc, char **argv)
{
    struct launch launch;
    struct launch_flags shared;
    bool drive = false;
    launch_flags_init(&shared, &launch);
    struct flag own[COUNT_OF(shared.table) + 1] = {
        {"drive", NULL, "also drive 0.3 m, to check the servos, the IMU and the lidar",
         .on = &drive}};
    size_t count = 1;
    /* Of the shared options, only those for the settings apply here. */
    for (const struct flag *flag = shared.table; flag->name; flag++)
        if (is_one_of(flag->name, "preset|config|set"))
            own[count++] = *flag;
    struct usage usage = {
        "doctor [OPTION...]",
        "Checks the ports, the lidar, the firmware, the battery and the disk, and "
        "says how to\nfix each problem.",
        {own}};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    launch_flags_apply_or_exit(&shared, &launch);
    stop_signals_catch();
    return doctor_examine(&launch.settings, ".", drive, driver_harness_poll, stdout) ? EXIT_DONE
                                                                                     : EXIT_FAULT;
}
