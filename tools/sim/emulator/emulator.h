/* A simulated robot behind an emulated lidar and OpenCR, and the faults that they can be given. */
#pragma once
#include "tools/sim/emulator/fake_lidar.h"
#include "tools/sim/emulator/fake_opencr.h"
#include "tools/sim/simulation.h"

enum fault {
    FAULT_LIDAR_UNPLUGGED,
    FAULT_LIDAR_ZEROS,
    FAULT_LIDAR_DEAD_SECTOR,
    FAULT_LIDAR_HALF_RATE,
    FAULT_LIDAR_CORRUPT,
    FAULT_BOARD_UNPLUGGED,
    FAULT_BOARD_RESET,
    FAULT_OLD_FIRMWARE,
    FAULT_ROS1_FIRMWARE,
    FAULT_NO_SERVOS,
    FAULT_TICK_JUMP,
    FAULT_BATTERY,
    FAULT_BUTTON_1,
    FAULT_BUTTON_2,
    FAULT_COUNT
};

/* It points into itself, so it must stay where it was made. */
struct emulator {
    struct settings settings;     /* the true robot's, whatever limits the daemons were given */
    struct simulation simulation; /* its clock starts at 0 */
    struct lidar_unit lidar;
    struct board_unit board;
    struct pty board_pty;
    bool wants_bootloader;
    struct active_fault {
        int64_t until_ns;
        double value, bearing_deg;
    } faults[FAULT_COUNT];
};

/* Borrows the world. The devices appear in `folder`. Release with emulator_free. */
void emulator_init(struct emulator *emulator, struct world *world, const struct settings *settings,
                   const char *lidar, const char *folder);
void emulator_free(struct emulator *emulator);
bool emulator_inject(struct emulator *emulator, const struct inject_message *inject,
                     struct error *error);
/* Moves the robot on to that time on the simulation's clock, and serves both ports. */
bool emulator_advance(struct emulator *emulator, int64_t now_ns, struct error *error);
struct motion_message emulator_motion(const struct emulator *emulator);
