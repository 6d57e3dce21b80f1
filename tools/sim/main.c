/* The simulator's process. Its only argument is the world's YAML file. Without one it uses the
 * built-in demo world. */
#include "tools/lib/lockstep/source_args.h"
#include "tools/sim/simulation.h"

int main(int argc, char **argv)
{
    static struct simulation simulation;
    struct settings settings;
    struct scheduler scheduler;
    struct world world;
    struct error error;
    source_args_open_or_exit(argc, argv, &settings, &scheduler);
    bool has_loaded_map = source_args_take_start(&argc, argv, &settings);
    if (!world_load(&world, argv[SOURCE_FIRST_ARGUMENT], &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    simulation_init(&simulation, &world, &settings);
    simulation.fits_frame = has_loaded_map;
    scheduler.subscriber = (struct publisher){simulation_on_message, &simulation, "sim"};
    bus_subscribe(scheduler.bus, SIMULATION_INPUTS);
    struct pipeline pipeline = scheduler_pipeline(&scheduler);
    bool ok = scheduler_start(&scheduler, &error) && simulation_run(&simulation, &pipeline, &error);
    scheduler_end(&scheduler, simulation.now_ns, ok ? NULL : error.text);
    bus_close(scheduler.bus);
    simulation_free(&simulation);
    world_free(&world);
    return EXIT_DONE;
}
