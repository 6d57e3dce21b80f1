/* `gradex sim`: explores a simulated world, either in lockstep or, with --serial, in real time on
 * emulated devices. */
#include "common/util/text.h"
#include "tools/cli/commands.h"
#include "tools/cli/launch_flags.h"
#include "tools/cli/lidar_range.h"
#include "tools/lib/lockstep/source_args.h"
#include "tools/sim/emulator/fake_lidar.h"
#include "tools/sim/simulation.h"

/* Chooses the start pose and stores it in the settings. The simulator loads the world again later;
 * loading it here rejects a bad world before any process starts. */
static void set_start_or_exit(const char *path, const char *start_text, struct settings *settings)
{
    double given[3] = {0};
    if (start_text && !parse_doubles(start_text, given, 3) && !parse_doubles(start_text, given, 2))
        die(EXIT_BAD_INPUT, "--start %s: write X,Y,YAW in metres and radians, like 1.5,-2,0",
            start_text);
    struct pose start = {given[0], given[1], given[2]};
    struct world world;
    struct error error;
    bool ok = world_load(&world, path, &error) &&
              (simulation_set_start(&world, start_text != NULL, &start, settings, &error) ||
               fail(&error, "%s: %s", path ? path : "the built-in world", error.text));
    world_free(&world);
    if (!ok)
        die(EXIT_BAD_INPUT, "%s", error.text);
}

/* Overrides the port settings, so that a simulation never opens a real serial port. */
static void emulate_or_exit(struct launch *launch, const char *lidar, const char *world)
{
    if (!is_one_of(lidar, FAKE_LIDAR_NAMES))
        die(EXIT_BAD_INPUT, "--serial %s: choose %s", lidar, FAKE_LIDAR_NAMES);
    if (launch->speed != 0 && launch->speed != 1)
        die(EXIT_BAD_INPUT, "--serial runs in real time; leave out --speed");
    struct settings *settings = &launch->settings;
    snprintf(settings->lidar.port, sizeof settings->lidar.port, "emulated");
    snprintf(settings->base.port, sizeof settings->base.port, "emulated");
    launch->real_time = true;
    launch->source[0] = "gradex-emulator";
    launch->source[1] = lidar;
    launch->source[2] = world;
}

/* With a loaded map, the start goes to the simulator alone, and not into the run's settings. */
static void hide_start(struct launch *launch)
{
    static char argument[128];
    struct mapper_settings *mapper = &launch->settings.mapper;
    snprintf(argument, sizeof argument, SOURCE_START_OPTION "%.17g,%.17g,%.17g", mapper->origin_x_m,
             mapper->origin_y_m, mapper->origin_yaw_rad);
    mapper->origin_x_m = mapper->origin_y_m = mapper->origin_yaw_rad = 0;
    const char **end = launch->source;
    while (*end)
        end++;
    *end = argument;
}

int sim_command(int argc, char **argv)
{
    static struct launch launch; /* static, so that its map is not reported as a leak */
    struct launch_flags shared;
    const char *start = NULL, *seed = NULL, *speed = NULL, *serial = NULL;
    launch_flags_init(&shared, &launch);
    launch.command_line = argv;
    const struct flag own[] = {
        {"start", "X,Y,YAW", "the start pose in metres and radians; default: a free position",
         .value = &start},
        {"seed", "N", "the random seed; the same seed gives the same run", .value = &seed},
        {"speed", "N", "run at N times real time; default: as fast as possible", .value = &speed},
        {"serial", FAKE_LIDAR_NAMES, "run the real drivers on emulated devices, in real time",
         .value = &serial},
        {0}};
    struct usage usage = {
        "sim [WORLD.yaml] [OPTION...]",
        "Explores a map_server map, or a built-in flat, with a simulated TurtleBot3 Burger.\n"
        "The world may also be home:N or office:N, which are generated; add :clean for no hazards.",
        {own, shared.table},
        1};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    const char *world = operands.count ? operands.at[0] : NULL;
    free(operands.at);
    launch_flags_apply_or_exit(&shared, &launch);
    struct error error;
    if (seed && !settings_set(&launch.settings, "run.seed", seed, &error))
        die(EXIT_BAD_INPUT, "--seed: %s", error.text);
    launch.speed = speed ? flag_number_or_exit("speed", speed, 0, 1e6) : 0;
    set_start_or_exit(world, start, &launch.settings);
    launch.source[0] = "gradex-sim";
    launch.source[1] = world;
    launch.settings.robot.devices = serial != NULL;
    if (serial)
        emulate_or_exit(&launch, serial, world);
    if (serial && !shared.sets_range)
        lidar_range_set_from_model(&launch.settings, serial);
    if (loaded_map_exists(&launch.map))
        hide_start(&launch);
    return launch_run(&launch);
}
