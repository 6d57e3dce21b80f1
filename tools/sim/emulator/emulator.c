#include "tools/sim/emulator/emulator.h"

#include "common/serial/serial.h"

#define STEP_NS (NS_PER_S / 100)
#define UPTIME_S 60 /* the board is switched on before the Pi has booted */
#define FULL_BATTERY_V 12.2
#define ENUMERATION_S 0.5            /* a board that resets is absent from USB for this long */
#define MIN_WAFFLE_SEPARATION_M 0.22 /* between a Burger's and a Waffle's */
enum { BOOTLOADER_BAUD = 1200 };

static const struct {
    const char *name;
    double default_value;
} FAULTS[FAULT_COUNT] = {
    [FAULT_LIDAR_UNPLUGGED] = {"lidar_unplugged"},
    [FAULT_LIDAR_ZEROS] = {"lidar_zeros", 360},
    [FAULT_LIDAR_DEAD_SECTOR] = {"lidar_dead_sector", 90},
    [FAULT_LIDAR_HALF_RATE] = {"lidar_half_rate", 0.5},
    [FAULT_LIDAR_CORRUPT] = {"lidar_corrupt", 0.01},
    [FAULT_BOARD_UNPLUGGED] = {"board_unplugged"},
    [FAULT_BOARD_RESET] = {"board_reset"},
    [FAULT_OLD_FIRMWARE] = {"old_firmware"},
    [FAULT_ROS1_FIRMWARE] = {"ros1_firmware"},
    [FAULT_NO_SERVOS] = {"no_servos"},
    [FAULT_SERVO_UNPLUGGED] = {"servo_unplugged", 1},
    [FAULT_SERVO_OVERLOAD] = {"servo_overload", 1},
    [FAULT_SERVO_REVERSED] = {"servo_reversed", 1},
    [FAULT_SERVOS_SWAPPED] = {"servos_swapped"},
    [FAULT_IMU_DEAD] = {"imu_dead"},
    [FAULT_TICK_JUMP] = {"tick_jump", 100000},
    [FAULT_BATTERY] = {"battery", 11.2},
    [FAULT_BUTTON_1] = {"button_1"},
    [FAULT_BUTTON_2] = {"button_2"},
};

static bool is_active(const struct emulator *emulator, enum fault fault)
{
    return emulator->simulation.now_ns < emulator->faults[fault].until_ns;
}

static double fault_value(const struct emulator *emulator, enum fault fault)
{
    return is_active(emulator, fault) ? emulator->faults[fault].value : 0;
}

/* The fault's value is 1 for the left servo, 2 for the right one and 3 for both. */
static unsigned faulty_servos(const struct emulator *emulator, enum fault fault)
{
    return (unsigned)clamp(fault_value(emulator, fault), 0, 3);
}

static void apply_faults(struct emulator *emulator)
{
    emulator->lidar.faults = (struct lidar_faults){
        fault_value(emulator, FAULT_LIDAR_HALF_RATE), fault_value(emulator, FAULT_LIDAR_CORRUPT),
        max_d(fault_value(emulator, FAULT_LIDAR_ZEROS),
              fault_value(emulator, FAULT_LIDAR_DEAD_SECTOR)),
        emulator->faults[FAULT_LIDAR_DEAD_SECTOR].bearing_deg};
    const struct robot_model *body = &emulator->simulation.body;
    int version = is_active(emulator, FAULT_OLD_FIRMWARE) ? OLD_FIRMWARE : CURRENT_FIRMWARE;
    emulator->board.hardware = (struct board_hardware){
        .version = is_active(emulator, FAULT_ROS1_FIRMWARE) ? ROS1_FIRMWARE : version,
        .waffle = emulator->settings.robot.wheel_separation_m > MIN_WAFFLE_SEPARATION_M,
        .no_servos = is_active(emulator, FAULT_NO_SERVOS),
        .battery_v = is_active(emulator, FAULT_BATTERY) ? fault_value(emulator, FAULT_BATTERY)
                                                        : FULL_BATTERY_V,
        .buttons = {is_active(emulator, FAULT_BUTTON_1), is_active(emulator, FAULT_BUTTON_2)},
        .truth = body->wheels,
        .turn_rad_s = body->ground.turn_rps,
        .spike_ticks = llround(fault_value(emulator, FAULT_TICK_JUMP)),
        .unplugged_servos = faulty_servos(emulator, FAULT_SERVO_UNPLUGGED),
        .overloaded_servos = faulty_servos(emulator, FAULT_SERVO_OVERLOAD),
        .reversed_servos = faulty_servos(emulator, FAULT_SERVO_REVERSED),
        .servos_swapped = is_active(emulator, FAULT_SERVOS_SWAPPED),
        .imu_dead = is_active(emulator, FAULT_IMU_DEAD)};
}

static void boot_board_in_past(struct emulator *emulator)
{
    apply_faults(emulator);
    fake_opencr_boot(&emulator->board, emulator->simulation.now_ns - UPTIME_S * NS_PER_S);
}

void emulator_init(struct emulator *emulator, struct world *world, const struct settings *settings,
                   const char *lidar, const char *folder)
{
    memset(emulator, 0, sizeof *emulator);
    emulator->settings = *settings;
    emulator->settings.robot.wheel_speed_mps = 1; /* the servos enforce their own limit */
    fake_lidar_init(&emulator->lidar, lidar, xformat("%s/%s", folder, SERIAL_LIDAR.emulated),
                    &emulator->settings);
    emulator->board_pty.link = xformat("%s/%s", folder, SERIAL_OPENCR.emulated);
    simulation_init(&emulator->simulation, world, &emulator->settings);
    boot_board_in_past(emulator);
}

void emulator_free(struct emulator *emulator)
{
    pty_unplug(&emulator->lidar.pty);
    pty_unplug(&emulator->board_pty);
    free(emulator->lidar.pty.link);
    free(emulator->board_pty.link);
    simulation_free(&emulator->simulation);
}

static void reset_board(struct emulator *emulator)
{
    int64_t now_ns = emulator->simulation.now_ns;
    emulator->faults[FAULT_BOARD_RESET].until_ns = now_ns + nanoseconds(ENUMERATION_S);
    emulator->wants_bootloader = false;
    fake_opencr_boot(&emulator->board, now_ns);
}

bool emulator_inject(struct emulator *emulator, const struct inject_message *inject,
                     struct error *error)
{
    enum fault fault = 0;
    while (fault < FAULT_COUNT && strcmp(inject->fault, FAULTS[fault].name) != 0)
        fault++;
    if (fault == FAULT_COUNT)
        return fail(error, "there is no fault '%s'; see the list in robot.md", inject->fault);
    int64_t until_ns =
        inject->for_s > 0 ? emulator->simulation.now_ns + nanoseconds(inject->for_s) : INT64_MAX;
    double value = inject->value != 0 ? inject->value : FAULTS[fault].default_value;
    emulator->faults[fault] = (struct active_fault){until_ns, value, inject->bearing_deg};
    if (fault == FAULT_BOARD_RESET)
        reset_board(emulator);
    else if (fault == FAULT_OLD_FIRMWARE || fault == FAULT_NO_SERVOS)
        boot_board_in_past(emulator); /* the firmware detects these only at boot */
    return true;
}

static bool set_plugged(struct pty *pty, bool plugged, struct error *error)
{
    if (!plugged)
        pty_unplug(pty);
    return pty->plugged == plugged || pty_plug(pty, error);
}

static bool serve_board(struct emulator *emulator, int64_t now_ns, struct error *error)
{
    struct fake_opencr *board = &emulator->board;
    struct pty *pty = &emulator->board_pty;
    bool absent =
        is_active(emulator, FAULT_BOARD_UNPLUGGED) || is_active(emulator, FAULT_BOARD_RESET);
    if (!set_plugged(pty, !absent, error))
        return false;
    uint8_t bytes[1024];
    size_t count = pty_read(pty, bytes, sizeof bytes);
    rx_buffer_add(&board->input, bytes, count);
    emulator->wants_bootloader |= pty_baud(pty) == BOOTLOADER_BAUD;
    if (count && emulator->wants_bootloader)
        reset_board(emulator);
    fake_opencr_advance(board, now_ns);
    pty_write(pty, board->output.at, board->output.count);
    board->output.count = 0;
    return true;
}

static bool step(struct emulator *emulator, struct error *error)
{
    struct simulation *simulation = &emulator->simulation;
    struct robot_model *body = &simulation->body;
    simulation->now_ns += STEP_NS;
    int64_t now_ns = simulation->now_ns;
    simulation_move(simulation,
                    firmware_drive(&emulator->board.firmware, &emulator->board.hardware),
                    seconds(STEP_NS));
    apply_faults(emulator);
    if (!emulator->lidar.pty.plugged)
        fake_lidar_power_on(&emulator->lidar, now_ns);
    if (!set_plugged(&emulator->lidar.pty, !is_active(emulator, FAULT_LIDAR_UNPLUGGED), error))
        return false;
    fake_lidar_advance(&emulator->lidar, body, simulation->world, &emulator->settings.lidar,
                       now_ns);
    return serve_board(emulator, now_ns, error);
}

bool emulator_advance(struct emulator *emulator, int64_t now_ns, struct error *error)
{
    if (emulator->simulation.now_ns + STEP_NS > now_ns)
        return serve_board(emulator, emulator->simulation.now_ns, error);
    while (emulator->simulation.now_ns + STEP_NS <= now_ns)
        if (!step(emulator, error))
            return false;
    return true;
}

struct motion_message emulator_motion(const struct emulator *emulator)
{
    struct drive_message velocity = emulator->simulation.body.velocity;
    const int *goals = emulator->board.firmware.goals;
    return (struct motion_message){velocity.speed_mps, velocity.turn_rps, goals[0] || goals[1]};
}
