/* `gradex run`: explores with the real robot. */
#include "common/serial/serial.h"
#include "common/util/stop_signal.h"
#include "tools/cli/commands.h"
#include "tools/cli/doctor/button.h"
#include "tools/cli/launch_flags.h"
#include "tools/cli/lidar_range.h"

#include <string.h>

/* The daemons would wait for a missing device. This check tells the user about it at once. */
static void check_port_or_exit(const struct serial_kind *kind, const char *wanted)
{
    struct serial serial = {kind, wanted};
    struct error error;
    if (!serial_open(&serial, &error))
        die(strcmp(wanted, "auto") == 0 ? EXIT_FAULT : EXIT_BAD_INPUT, "%s", error.text);
    serial_close(&serial);
}

int run_command(int argc, char **argv)
{
    static struct launch launch; /* static, so that its map is not reported as a leak */
    struct launch_flags shared;
    bool wait = false;
    launch_flags_init(&shared, &launch);
    launch.command_line = argv;
    const struct flag own[] = {
        {"wait-for-button", NULL, "start after a short press of SW2 on the OpenCR", .on = &wait},
        {0}};
    struct usage usage = {
        "run [OPTION...]",
        "Explores with the real robot. Ctrl-C, or SW2 on the OpenCR, stops it and "
        "saves the map.",
        {own, shared.table}};
    free(flags_parse_or_exit(argc, argv, &usage).at);
    launch_flags_apply_or_exit(&shared, &launch);
    launch.real_time = launch.settings.robot.devices = true;
    if (wait && !button_wait(&launch.settings))
        return EXIT_DONE;
    if (!launch.commands[LIDAR_D])
        check_port_or_exit(&SERIAL_LIDAR, launch.settings.lidar.port);
    if (!launch.commands[BASE_D])
        check_port_or_exit(&SERIAL_OPENCR, launch.settings.base.port);
    stop_signals_catch(); /* so that the lidar's motor is stopped again */
    if (!launch.commands[LIDAR_D] && !shared.sets_range)
        lidar_range_set_from_device(&launch.settings);
    return stop_signals_seen() ? EXIT_DONE : launch_run(&launch);
}
