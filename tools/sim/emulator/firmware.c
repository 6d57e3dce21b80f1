#include "tools/sim/emulator/firmware.h"

#include "common/serial/serial_bytes.h"

#define BOOT_S 8.0
#define CYCLE_S 0.02
#define HEARTBEAT_S 0.5
#define CALIBRATION_S 2.56
#define HOLD_S 3.0
#define FLAT_V 11.0
#define FLAT_S 6.0
#define GOALS_PER_MPS 1263.633
#define TICKS_PER_M (4096 / (2 * PI * 0.033))
enum { ACCESS_ERROR = 7, MAX_GOAL = 337 };
enum { DEBUG = 14, BEAT = 19, CALIBRATE = 59, TORQUE = 149, SPEED = 150, TURN = 170 };

/* Runs of items: the first address, the size of each, and how many. All else is a gap. */
static const struct items {
    size_t address, size, count;
} ITEMS[] = {{0, 2, 1},   {2, 4, 1},   {6, 1, 2},   {9, 1, 1},  {10, 4, 1}, {14, 1, 3},
             {18, 1, 6},  {26, 1, 4},  {30, 2, 1},  {34, 4, 4}, {50, 1, 1}, {59, 1, 1},
             {60, 4, 13}, {120, 4, 6}, {148, 1, 2}, {150, 4, 8}};

static double separation_m(const struct wiring *wiring)
{
    return wiring->waffle ? 0.287 : 0.160;
}

/* Whether the byte belongs to an item that lies wholly within the request. */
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

static int64_t true_ticks(const struct wiring *wiring, int side)
{
    return llround((side ? wiring->truth.right_m : wiring->truth.left_m) * TICKS_PER_M);
}

static void power_servos(struct firmware *firmware, const struct wiring *wiring)
{
    firmware->powered = true;
    for (int side = 0; side < 2; side++)
        firmware->tick_origins[side] = true_ticks(wiring, side) & ~INT64_C(4095);
}

void firmware_boot(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns)
{
    int64_t ready_ns = now_ns + nanoseconds(BOOT_S);
    *firmware = (struct firmware){.boot_ns = now_ns,
                                  .busy_until_ns = ready_ns,
                                  .cycle_ns = ready_ns,
                                  .charged_ns = ready_ns,
                                  .up_ns = {ready_ns, ready_ns},
                                  .servos_found = !wiring->no_servos,
                                  .yaw_origin = wiring->truth.yaw};
    uint8_t *table = firmware->table;
    put_u16(table, 0x5000);
    put_u32(table + 2, wiring->waffle ? 2 : 1);
    table[6] = (uint8_t)wiring->version;
    table[7] = 200;
    table[9] = 2;
    table[18] = firmware->servos_found ? 0 : 0xFF;
    table[148] = table[TORQUE] = firmware->servos_found;
    power_servos(firmware, wiring);
}

static void watch_battery(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns)
{
    if (wiring->battery_v >= FLAT_V) {
        firmware->charged_ns = now_ns;
        if (!firmware->powered)
            power_servos(firmware, wiring);
    } else if (seconds(now_ns - firmware->charged_ns) > FLAT_S) {
        firmware->powered = false;
        firmware->table[TORQUE] = 0;
    }
    put_u32(firmware->table + 42, (uint32_t)lround(wiring->battery_v * 100));
    if (wiring->battery_v >= 10.5)
        put_u32(firmware->table + 46, (uint32_t)lround((wiring->battery_v - 10.5) / 1.8 * 10000));
}

/* SW1 drives 0.30 m, and SW2 turns half round, whatever the heartbeat says. */
static void watch_buttons(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns)
{
    static const struct drive_message tests[] = {{0.05, 0}, {0, -0.7}};
    for (int i = 0; i < 2; i++) {
        firmware->table[26 + i] = wiring->buttons[i];
        bool held = seconds(now_ns - firmware->up_ns[i]) >= HOLD_S;
        if (wiring->buttons[i] && held) {
            firmware->test_drive = tests[i];
            firmware->test_until_ns = now_ns + nanoseconds(i ? PI / 0.7 : 0.30 / 0.05);
        }
        if (!wiring->buttons[i] || held)
            firmware->up_ns[i] = now_ns;
    }
    if (now_ns >= firmware->test_until_ns)
        firmware->test_drive = (struct drive_message){0, 0};
}

/* A servo refuses a goal beyond its limit, and keeps the last one. */
static void drive_servos(struct firmware *firmware, const struct wiring *wiring)
{
    double speed_mps = firmware->command.speed_mps + firmware->test_drive.speed_mps;
    double turn_rps = firmware->command.turn_rps + firmware->test_drive.turn_rps;
    for (int side = 0; side < 2; side++) {
        double wheel_mps = speed_mps + (side - 0.5) * turn_rps * separation_m(wiring);
        int goal = (int)clamp(wheel_mps * GOALS_PER_MPS, -MAX_GOAL, MAX_GOAL);
        if (abs(goal) <= (wiring->waffle ? 330 : 265))
            firmware->goals[side] = goal;
        if (!firmware->table[TORQUE])
            firmware->goals[side] = 0;
    }
}

static void read_sensors(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns)
{
    uint8_t *table = firmware->table;
    firmware->yaw_origin += firmware->gyro_bias_rad_s * CYCLE_S;
    double yaw = wiring->truth.yaw - firmware->yaw_origin;
    put_u32(table + 10, (uint32_t)((now_ns - firmware->boot_ns) / 20000000 * 20));
    put_f32(table + 68, wiring->turn_rps - firmware->gyro_bias_rad_s);
    put_f32(table + 80, 9.81);
    put_f32(table + 96, cos(yaw / 2));
    put_f32(table + 108, sin(yaw / 2));
    for (int side = 0; side < 2 && firmware->powered && firmware->servos_found; side++) {
        int64_t ticks = true_ticks(wiring, side) - firmware->tick_origins[side];
        put_u32(table + 128 + 4 * side, (uint32_t)firmware->goals[side]);
        put_u32(table + 136 + 4 * side, (uint32_t)(ticks + (side ? 0 : wiring->spike_ticks)));
    }
}

void firmware_advance(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns)
{
    if (now_ns < firmware->busy_until_ns)
        return;
    if (firmware->table[BEAT] != firmware->last_beat) {
        firmware->last_beat = firmware->table[BEAT];
        firmware->beat_ns = now_ns;
        firmware->alive = true;
    }
    firmware->alive &= seconds(now_ns - firmware->beat_ns) < HEARTBEAT_S;
    firmware->table[15] = firmware->alive;
    if (now_ns < firmware->cycle_ns)
        return;
    firmware->cycle_ns =
        now_ns - (now_ns - firmware->boot_ns) % nanoseconds(CYCLE_S) + nanoseconds(CYCLE_S);
    if (!firmware->alive && !firmware->table[DEBUG])
        firmware->command = (struct drive_message){0, 0};
    watch_battery(firmware, wiring, now_ns);
    watch_buttons(firmware, wiring, now_ns);
    drive_servos(firmware, wiring);
    read_sensors(firmware, wiring, now_ns);
}

void firmware_read(const struct firmware *firmware, size_t address, size_t count, uint8_t *data)
{
    for (size_t i = 0; i < count; i++)
        data[i] = is_covered(address + i, address, count) ? firmware->table[address + i] : 0;
}

static double hundredths(const uint8_t *item, double most)
{
    return clamp((int32_t)get_u32(item) / 100.0, -most, most);
}

uint8_t firmware_write(struct firmware *firmware, const struct wiring *wiring, size_t address,
                       const uint8_t *data, size_t count, int64_t now_ns)
{
    uint8_t *table = firmware->table;
    if (is_covered(2, address, count))
        return ACCESS_ERROR;
    for (size_t i = 0; i < count; i++)
        if (is_covered(address + i, address, count))
            table[address + i] = data[i];
    table[TORQUE] = table[TORQUE] && firmware->powered && firmware->servos_found;
    if (is_covered(SPEED, address, count))
        firmware->command.speed_mps = hundredths(table + SPEED, wiring->waffle ? 0.2661 : 0.2108);
    if (is_covered(TURN, address, count))
        firmware->command.turn_rps = hundredths(table + TURN, wiring->waffle ? 1.854 : 2.635);
    if (!firmware->alive && !table[DEBUG])
        firmware->command = (struct drive_message){0, 0};
    if (table[CALIBRATE]) {
        table[CALIBRATE] = 0;
        firmware->gyro_bias_rad_s = wiring->turn_rps;
        firmware->busy_until_ns = now_ns + nanoseconds(CALIBRATION_S);
    }
    return 0;
}

struct drive_message firmware_drive(const struct firmware *firmware, const struct wiring *wiring)
{
    double left_mps = firmware->goals[0] / GOALS_PER_MPS;
    double right_mps = firmware->goals[1] / GOALS_PER_MPS;
    return (struct drive_message){(left_mps + right_mps) / 2,
                                  (right_mps - left_mps) / separation_m(wiring)};
}
