/* Hardware emulation: a simulated robot behind an emulated lidar and OpenCR board, each on a
 * pseudo-terminal, so that the real drivers can run without a robot. Faults can be injected. */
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
    FAULT_SERVO_UNPLUGGED,
    FAULT_SERVO_OVERLOAD,
    FAULT_SERVO_REVERSED,
    FAULT_SERVOS_SWAPPED,
    FAULT_IMU_DEAD,
    FAULT_TICK_JUMP,
    FAULT_BATTERY,
    FAULT_BUTTON_1,
    FAULT_BUTTON_2,
    FAULT_COUNT
};

/* The struct holds pointers into itself, so it must not be moved or copied. */
struct emulator {
    struct settings settings;     /* of the true robot, without the daemons' speed limit */
    struct simulation simulation; /* its clock starts at 0 */
    struct fake_lidar lidar;
    struct fake_opencr board;
    struct pty board_pty;
    bool wants_bootloader; /* the port was set to 1200 baud, so the next byte resets the board */
    struct active_fault {
        int64_t until_ns;          /* on the simulation's clock */
        double value, bearing_deg; /* as in the `inject` message */
    } faults[FAULT_COUNT];
};

/* Borrows the world and copies the settings. `lidar` is one of FAKE_LIDAR_NAMES. The devices appear
 * as symbolic links in `folder`. Release with emulator_free. */
void emulator_init(struct emulator *emulator, struct world *world, const struct settings *settings,
                   const char *lidar, const char *folder);
/* Removes the devices and frees the simulation. The world still belongs to the caller. */
void emulator_free(struct emulator *emulator);
/* Starts the fault that the message names. Returns false if the name is unknown. */
bool emulator_inject(struct emulator *emulator, const struct inject_message *inject,
                     struct error *error);
/* Simulates up to `now_ns` on the simulation's clock, and serves both serial ports. Returns false
 * if a pseudo-terminal cannot be created. */
bool emulator_advance(struct emulator *emulator, int64_t now_ns, struct error *error);
/* Returns the robot's true velocity, and whether a servo is commanded to turn. */
struct motion_message emulator_motion(const struct emulator *emulator);
