#include "tools/sim/emulator/firmware.h"

#include "common/serial/serial_bytes.h"

#define BOOT_S 8.0
#define CYCLE_S 0.02
#define HEARTBEAT_TIMEOUT_S 0.5
#define CALIBRATION_S 2.56
#define BUTTON_HOLD_S 3.0
/* The servos lose power when the battery has been below CUTOFF_V for CUTOFF_DELAY_S. */
#define CUTOFF_V 11.0
#define CUTOFF_DELAY_S 6.0
/* The reported charge rises linearly from 0 % to 100 % over this range. */
#define EMPTY_V 10.5
#define CHARGE_RANGE_V 1.8
/* The test drives that the buttons start. */
#define TEST_DISTANCE_M 0.30
#define TEST_SPEED_MPS 0.05
#define TEST_TURN_RAD_S 0.7
#define GRAVITY_MPS2 9.81
#define LOAD_UNIT 0.001 /* of the maximum torque */
#define WHEEL_RADIUS_M 0.033
#define TICKS_PER_REVOLUTION 4096
#define GOALS_PER_MPS 1263.633
#define TICKS_PER_M (TICKS_PER_REVOLUTION / (2 * PI * WHEEL_RADIUS_M))
enum { ACCESS_ERROR = 7, MAX_GOAL = 337 };
enum { MODEL_NUMBER = 0x5000, BOARD_ID = 200, PROTOCOL_VERSION = 2 };

static const struct robot_variant {
    uint32_t model_code;
    double wheel_separation_m, max_speed_mps, max_turn_rad_s;
    int max_servo_goal;
} BURGER = {1, 0.160, 0.2108, 2.635, 265}, WAFFLE = {2, 0.287, 0.2661, 1.854, 330};

/* The layout of the control table, as runs of items: first address, item size and item count. All
 * other addresses are gaps. */
static const struct items {
    size_t address, size, count;
} ITEMS[] = {{0, 2, 1},   {2, 4, 1},   {6, 1, 2},   {9, 1, 1},  {10, 4, 1}, {14, 1, 3},
             {18, 1, 6},  {26, 1, 4},  {30, 2, 1},  {34, 4, 4}, {50, 1, 1}, {59, 1, 1},
             {60, 4, 13}, {120, 4, 6}, {148, 1, 2}, {150, 4, 8}};

static const struct robot_variant *variant(const struct board_hardware *hardware)
{
    return hardware->waffle ? &WAFFLE : &BURGER;
}

/* Returns true if the byte belongs to an item that lies completely within the request. */
static bool is_covered(size_t byte, size_t address, size_t count)
{
    for (const struct items *run = ITEMS; run < ITEMS + COUNT_OF(ITEMS); run++) {
        if (byte >= run->address && byte < run->address + run->size * run->count) {
            size_t item = byte - (byte - run->address) % run->size;
            return item >= address && item + run->size <= address + count;
        }
    }
    return false;
}

static int64_t true_ticks(const struct board_hardware *hardware, int side)
{
    return llround((side ? hardware->truth.right_m : hardware->truth.left_m) * TICKS_PER_M);
}

static void power_servos(struct firmware *firmware, const struct board_hardware *hardware)
{
    firmware->powered = true;
    for (int side = 0; side < 2; side++)
        firmware->tick_origins[side] =
            true_ticks(hardware, side) & ~(int64_t)(TICKS_PER_REVOLUTION - 1);
}

void firmware_boot(struct firmware *firmware, const struct board_hardware *hardware, int64_t now_ns)
{
    int64_t ready_ns = now_ns + nanoseconds(BOOT_S);
    *firmware = (struct firmware){.boot_ns = now_ns,
                                  .busy_until_ns = ready_ns,
                                  .cycle_ns = ready_ns,
                                  .charged_ns = ready_ns,
                                  .released_ns = {ready_ns, ready_ns},
                                  .servos_found = !hardware->no_servos,
                                  .yaw_origin = hardware->truth.yaw};
    uint8_t *table = firmware->table;
    put_u16(table + ADDR_MODEL_NUMBER, MODEL_NUMBER);
    put_u32(table + ADDR_ROBOT_MODEL, variant(hardware)->model_code);
    table[ADDR_VERSION] = (uint8_t)hardware->version;
    table[ADDR_ID] = BOARD_ID;
    table[ADDR_PROTOCOL] = PROTOCOL_VERSION;
    table[ADDR_STATUS] = firmware->servos_found ? 0 : 0xFF;
    table[ADDR_SERVOS_FOUND] = table[ADDR_TORQUE] = firmware->servos_found;
    power_servos(firmware, hardware);
}

static void update_battery(struct firmware *firmware, const struct board_hardware *hardware,
                           int64_t now_ns)
{
    if (hardware->battery_v >= CUTOFF_V) {
        firmware->charged_ns = now_ns;
        if (!firmware->powered)
            power_servos(firmware, hardware);
    } else if (seconds(now_ns - firmware->charged_ns) > CUTOFF_DELAY_S) {
        firmware->powered = false;
        firmware->table[ADDR_TORQUE] = 0;
    }
    put_u32(firmware->table + ADDR_BATTERY_VOLTAGE, (uint32_t)lround(hardware->battery_v * 100));
    if (hardware->battery_v >= EMPTY_V)
        put_u32(firmware->table + ADDR_BATTERY_PERCENT,
                (uint32_t)lround((hardware->battery_v - EMPTY_V) / CHARGE_RANGE_V * 10000));
}

/* Holding SW1 drives 0.30 m forward, and holding SW2 turns 180 degrees, even without a
 * heartbeat. */
static void update_buttons(struct firmware *firmware, const struct board_hardware *hardware,
                           int64_t now_ns)
{
    static const struct drive_message tests[] = {{TEST_SPEED_MPS, 0}, {0, -TEST_TURN_RAD_S}};
    static const double durations_s[] = {TEST_DISTANCE_M / TEST_SPEED_MPS, PI / TEST_TURN_RAD_S};
    for (int i = 0; i < 2; i++) {
        firmware->table[ADDR_BUTTONS + i] = hardware->buttons[i];
        bool held = seconds(now_ns - firmware->released_ns[i]) >= BUTTON_HOLD_S;
        if (hardware->buttons[i] && held) {
            firmware->test_command = tests[i];
            firmware->test_until_ns = now_ns + nanoseconds(durations_s[i]);
        }
        if (!hardware->buttons[i] || held)
            firmware->released_ns[i] = now_ns;
    }
    if (now_ns >= firmware->test_until_ns)
        firmware->test_command = (struct drive_message){0, 0};
}

/* A servo ignores a goal velocity above its limit, and keeps the previous one. */
static void drive_servos(struct firmware *firmware, const struct board_hardware *hardware)
{
    double speed_mps = firmware->command.speed_mps + firmware->test_command.speed_mps;
    double turn_rad_s = firmware->command.turn_rps + firmware->test_command.turn_rps;
    for (int side = 0; side < 2; side++) {
        double wheel_mps =
            speed_mps + (side - 0.5) * turn_rad_s * variant(hardware)->wheel_separation_m;
        int goal = (int)clamp(wheel_mps * GOALS_PER_MPS, -MAX_GOAL, MAX_GOAL);
        if (abs(goal) <= variant(hardware)->max_servo_goal)
            firmware->goals[side] = goal;
        if (!firmware->table[ADDR_TORQUE])
            firmware->goals[side] = 0;
    }
}

static void read_sensors(struct firmware *firmware, const struct board_hardware *hardware,
                         int64_t now_ns)
{
    uint8_t *table = firmware->table;
    firmware->yaw_origin += firmware->gyro_bias_rad_s * CYCLE_S;
    double yaw = hardware->truth.yaw - firmware->yaw_origin;
    /* The uptime is rounded down to whole cycles of 20 ms. */
    put_u32(table + ADDR_MILLISECONDS, (uint32_t)((now_ns - firmware->boot_ns) / 20000000 * 20));
    put_f32(table + ADDR_GYRO_Z, hardware->turn_rad_s - firmware->gyro_bias_rad_s);
    put_f32(table + ADDR_ACCELERATION_X, hardware->truth.acceleration_mps2);
    put_f32(table + ADDR_ACCELERATION_Z, GRAVITY_MPS2);
    put_f32(table + ADDR_QUATERNION_W, cos(yaw / 2));
    put_f32(table + ADDR_QUATERNION_Z, sin(yaw / 2));
    for (int side = 0; side < 2 && firmware->powered && firmware->servos_found; side++) {
        int64_t ticks = true_ticks(hardware, side) - firmware->tick_origins[side];
        double load = side ? hardware->truth.right_load : hardware->truth.left_load;
        put_u32(table + ADDR_WHEEL_LOADS + 4 * side, (uint32_t)lround(load / LOAD_UNIT));
        put_u32(table + ADDR_WHEEL_VELOCITIES + 4 * side, (uint32_t)firmware->goals[side]);
        put_u32(table + ADDR_WHEEL_TICKS + 4 * side,
                (uint32_t)(ticks + (side ? 0 : hardware->spike_ticks)));
    }
}

void firmware_advance(struct firmware *firmware, const struct board_hardware *hardware,
                      int64_t now_ns)
{
    if (now_ns < firmware->busy_until_ns)
        return;
    if (firmware->table[ADDR_HEARTBEAT] != firmware->last_heartbeat) {
        firmware->last_heartbeat = firmware->table[ADDR_HEARTBEAT];
        firmware->heartbeat_ns = now_ns;
        firmware->alive = true;
    }
    firmware->alive &= seconds(now_ns - firmware->heartbeat_ns) < HEARTBEAT_TIMEOUT_S;
    firmware->table[ADDR_CONNECTED] = firmware->alive;
    if (now_ns < firmware->cycle_ns)
        return;
    int64_t into_cycle_ns = (now_ns - firmware->boot_ns) % nanoseconds(CYCLE_S);
    firmware->cycle_ns = now_ns - into_cycle_ns + nanoseconds(CYCLE_S);
    if (!firmware->alive && !firmware->table[ADDR_DEBUG])
        firmware->command = (struct drive_message){0, 0};
    update_battery(firmware, hardware, now_ns);
    update_buttons(firmware, hardware, now_ns);
    drive_servos(firmware, hardware);
    read_sensors(firmware, hardware, now_ns);
}

void firmware_read(const struct firmware *firmware, size_t address, size_t count, uint8_t *data)
{
    for (size_t i = 0; i < count; i++)
        data[i] = is_covered(address + i, address, count) ? firmware->table[address + i] : 0;
}

static double read_hundredths(const uint8_t *item, double limit)
{
    return clamp((int32_t)get_u32(item) / 100.0, -limit, limit);
}

uint8_t firmware_write(struct firmware *firmware, const struct board_hardware *hardware,
                       size_t address, const uint8_t *data, size_t count, int64_t now_ns)
{
    uint8_t *table = firmware->table;
    if (is_covered(ADDR_ROBOT_MODEL, address, count))
        return ACCESS_ERROR;
    for (size_t i = 0; i < count; i++)
        if (is_covered(address + i, address, count))
            table[address + i] = data[i];
    table[ADDR_TORQUE] = table[ADDR_TORQUE] && firmware->powered && firmware->servos_found;
    if (is_covered(ADDR_SPEED, address, count))
        firmware->command.speed_mps =
            read_hundredths(table + ADDR_SPEED, variant(hardware)->max_speed_mps);
    if (is_covered(ADDR_TURN_RATE, address, count))
        firmware->command.turn_rps =
            read_hundredths(table + ADDR_TURN_RATE, variant(hardware)->max_turn_rad_s);
    if (!firmware->alive && !table[ADDR_DEBUG])
        firmware->command = (struct drive_message){0, 0};
    if (table[ADDR_CALIBRATE]) {
        table[ADDR_CALIBRATE] = 0;
        firmware->gyro_bias_rad_s = hardware->turn_rad_s;
        firmware->busy_until_ns = now_ns + nanoseconds(CALIBRATION_S);
    }
    return 0;
}

struct drive_message firmware_drive(const struct firmware *firmware,
                                    const struct board_hardware *hardware)
{
    double left_mps = firmware->goals[0] / GOALS_PER_MPS;
    double right_mps = firmware->goals[1] / GOALS_PER_MPS;
    return (struct drive_message){(left_mps + right_mps) / 2,
                                  (right_mps - left_mps) / variant(hardware)->wheel_separation_m};
}
