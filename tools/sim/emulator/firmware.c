#include "tools/sim/emulator/firmware.h"

#include "common/serial/serial_bytes.h"

#define BOOT_S 8.0
#define CYCLE_S 0.02
#define HEARTBEAT_TIMEOUT_S 0.5
#define CALIBRATION_S 2.56
/* Each pass of the main loop makes five reads of the servos, and a read that fails takes 0.1 s. */
#define SERVO_DELAY_S 0.55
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

static bool has_servo(unsigned servos, int side)
{
    return (servos >> side) & 1;
}

/* The wheel that a servo turns. */
static int wheel_of(const struct board_hardware *hardware, int side)
{
    return hardware->servos_swapped ? 1 - side : side;
}

/* 1 if a positive goal turns the servo's wheel forward, otherwise -1. */
static int direction_of(const struct board_hardware *hardware, int side)
{
    return hardware->servos_swapped == has_servo(hardware->reversed_servos, side) ? 1 : -1;
}

static int64_t true_ticks(const struct firmware *firmware, int side)
{
    return llround(firmware->shaft_m[side] * TICKS_PER_M);
}

/* A servo that gets power starts with its torque off, and forgets its whole revolutions. */
static void update_servos(struct firmware *firmware, const struct board_hardware *hardware)
{
    const double wheel_m[2] = {hardware->truth.left_m, hardware->truth.right_m};
    for (int side = 0; side < 2; side++) {
        int wheel = wheel_of(hardware, side);
        firmware->shaft_m[side] +=
            direction_of(hardware, side) * (wheel_m[wheel] - firmware->wheel_m[wheel]);
        firmware->wheel_m[wheel] = wheel_m[wheel];
        bool answers = firmware->powered && firmware->servos_found &&
                       !has_servo(hardware->unplugged_servos, side);
        if (answers && !firmware->answering[side])
            firmware->tick_origins[side] =
                true_ticks(firmware, side) & ~(int64_t)(TICKS_PER_REVOLUTION - 1);
        firmware->answering[side] = answers;
        firmware->torque[side] &= answers && !has_servo(hardware->overloaded_servos, side);
    }
    firmware->table[ADDR_TORQUE] = firmware->torque[0] && firmware->torque[1];
}

int64_t firmware_servo_delay_ns(const struct firmware *firmware)
{
    bool missing = firmware->servos_found && !(firmware->answering[0] && firmware->answering[1]);
    return missing ? nanoseconds(SERVO_DELAY_S) : 0;
}

void firmware_boot(struct firmware *firmware, const struct board_hardware *hardware, int64_t now_ns)
{
    int64_t ready_ns = now_ns + nanoseconds(BOOT_S);
    *firmware = (struct firmware){.boot_ns = now_ns,
                                  .busy_until_ns = ready_ns,
                                  .cycle_ns = ready_ns,
                                  .charged_ns = ready_ns,
                                  .released_ns = {ready_ns, ready_ns},
                                  .powered = true,
                                  .servos_found = !hardware->no_servos,
                                  .torque = {true, true},
                                  .yaw_origin = hardware->truth.yaw};
    uint8_t *table = firmware->table;
    put_u16(table + ADDR_MODEL_NUMBER, MODEL_NUMBER);
    put_u32(table + ADDR_ROBOT_MODEL, variant(hardware)->model_code);
    table[ADDR_VERSION] = (uint8_t)hardware->version;
    table[ADDR_ID] = BOARD_ID;
    table[ADDR_PROTOCOL] = PROTOCOL_VERSION;
    table[ADDR_STATUS] = firmware->servos_found ? 0 : 0xFF;
    table[ADDR_SERVOS_FOUND] = firmware->servos_found;
    put_f32(table + ADDR_QUATERNION_W, 1);
    update_servos(firmware, hardware);
}

static void update_battery(struct firmware *firmware, const struct board_hardware *hardware,
                           int64_t now_ns)
{
    if (hardware->battery_v >= CUTOFF_V)
        firmware->charged_ns = now_ns;
    firmware->powered = seconds(now_ns - firmware->charged_ns) <= CUTOFF_DELAY_S;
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
        if (!firmware->torque[side])
            firmware->goals[side] = 0;
    }
}

static void read_imu(struct firmware *firmware, const struct board_hardware *hardware)
{
    uint8_t *table = firmware->table;
    firmware->yaw_origin += firmware->gyro_bias_rad_s * CYCLE_S;
    double yaw = hardware->truth.yaw - firmware->yaw_origin;
    put_f32(table + ADDR_GYRO_Z, hardware->turn_rad_s - firmware->gyro_bias_rad_s);
    put_f32(table + ADDR_ACCELERATION_X, hardware->truth.acceleration_mps2);
    put_f32(table + ADDR_ACCELERATION_Z, GRAVITY_MPS2);
    put_f32(table + ADDR_QUATERNION_W, cos(yaw / 2));
    put_f32(table + ADDR_QUATERNION_Z, sin(yaw / 2));
}

/* The values of a dead IMU, and of a servo that does not answer, stay as they were. */
static void read_sensors(struct firmware *firmware, const struct board_hardware *hardware,
                         int64_t now_ns)
{
    uint8_t *table = firmware->table;
    /* The uptime is rounded down to whole cycles of 20 ms. */
    put_u32(table + ADDR_MILLISECONDS, (uint32_t)((now_ns - firmware->boot_ns) / 20000000 * 20));
    if (!hardware->imu_dead)
        read_imu(firmware, hardware);
    for (int side = 0; side < 2; side++) {
        if (!firmware->answering[side])
            continue;
        int64_t ticks = true_ticks(firmware, side) - firmware->tick_origins[side];
        double load =
            direction_of(hardware, side) *
            (wheel_of(hardware, side) ? hardware->truth.right_load : hardware->truth.left_load);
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
    update_servos(firmware, hardware);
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
    /* The value reads back until the next cycle, even if a servo does not obey it. */
    if (is_covered(ADDR_TORQUE, address, count))
        firmware->torque[0] = firmware->torque[1] = table[ADDR_TORQUE];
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
    double wheel_mps[2] = {0, 0};
    for (int side = 0; side < 2; side++)
        if (!has_servo(hardware->unplugged_servos, side))
            wheel_mps[wheel_of(hardware, side)] =
                direction_of(hardware, side) * firmware->goals[side] / GOALS_PER_MPS;
    double left_mps = wheel_mps[0], right_mps = wheel_mps[1];
    return (struct drive_message){(left_mps + right_mps) / 2,
                                  (right_mps - left_mps) / variant(hardware)->wheel_separation_m};
}
