#include "tools/sim/emulator/fake_lidar.h"

#include "tools/sim/emulator/lidar_packets.h"

#include <string.h>

#define LDS03_START 0xAA55F00FU
#define LDS03_STOP 0xAA55F50AU
#define LDS03_SPIN_UP_S 0.2

static const struct lidar_make {
    const char *name;
    int baud;
    double rate_hz, samples_per_s, range_min_m, range_max_m;
    size_t echoes;
    unsigned intensity;
    /* A raw distance d is the point (d + laser_x_m, slope d + laser_y_m) in the head's frame. */
    double laser_x_m, laser_y_m, slope, zero_deg;
    size_t (*pack)(const struct beam_reading *reading, uint8_t *bytes);
} MAKES[] = {
    {"lds01", 230400, 5, 1800, 0.12, 3.5, 6, 3000, 0, 0, 0, -1, pack_lds01},
    {"lds02", 115200, 5.9, 2300, 0.16, 8, 12, 220, 0.0059, -0.02014, 0.11923, 0, pack_lds02},
    {"lds03", 230400, 10, 4000, 0.05, 12, 25, 200, 0, 0, 0, 0, pack_lds03},
};
#define LDS01 (&MAKES[0])
#define LDS03 (&MAKES[2])

void lidar_unit_init(struct lidar_unit *unit, const char *name, char *link,
                     struct settings *settings)
{
    *unit = (struct lidar_unit){MAKES, {link}, .random = random_seeded(settings->run.seed, "line")};
    for (size_t i = 0; i < COUNT_OF(MAKES); i++)
        if (strcmp(name, MAKES[i].name) == 0)
            unit->make = &MAKES[i];
    settings->lidar.range_m = unit->make->range_max_m;
}

/* Newer LDS-01s spin from power-on; this one is the harder kind, which waits for its command. */
void lidar_unit_power_on(struct lidar_unit *unit, int64_t now_ns)
{
    unit->spinning = unit->make != LDS01 && unit->make != LDS03;
    unit->head_deg = 6 * (double)random_below(&unit->random, 60);
    unit->sample_ns = now_ns;
}

static void transmit(struct lidar_unit *unit, uint8_t *bytes, size_t count, bool garbled)
{
    double share = garbled ? 1 : unit->faults.corrupt_share;
    for (size_t i = 0; share > 0 && i < count; i++)
        if (random_between(&unit->random, 0, 1) < share)
            bytes[i] ^= (uint8_t)(1 + random_below(&unit->random, 255));
    pty_write(&unit->pty, bytes, count);
}

/* An acknowledgement, filler, the device's name and a last notice come before the packets. */
static void greet(struct lidar_unit *unit, int64_t now_ns)
{
    uint8_t greeting[62] = {0xA5, 0x5A, 0x50, 0x07, 0x01, [11] = 0xA9};
    const uint8_t name[] = {0xFA, 0xFA, 0xA5, 0x5A, 0x14, 0x00, 0xE3, 0x02,
                            0x01, 'C',  'O',  'I',  'N',  '-',  'D',  '4'};
    const uint8_t last[] = {0xA5, 0x5A, 0x00, 0x00, 0x80, 0x01, 0x81};
    memset(greeting + 12, 0xFE, 14);
    memcpy(greeting + 26, name, sizeof name);
    memcpy(greeting + 55, last, sizeof last);
    transmit(unit, greeting, sizeof greeting, false);
    unit->sample_ns = now_ns + nanoseconds(LDS03_SPIN_UP_S);
}

static void obey(struct lidar_unit *unit, bool garbled, int64_t now_ns)
{
    uint8_t bytes[256];
    size_t count = pty_read(&unit->pty, bytes, sizeof bytes);
    for (size_t i = 0; i < count && !garbled; i++) {
        unit->last_heard = unit->last_heard << 8 | bytes[i];
        if (unit->make == LDS01 && (bytes[i] == 'b' || bytes[i] == 'e'))
            unit->spinning = bytes[i] == 'b';
        if (unit->make == LDS03 && unit->last_heard == LDS03_START && !unit->spinning)
            greet(unit, now_ns);
        if (unit->make == LDS03 &&
            (unit->last_heard == LDS03_START || unit->last_heard == LDS03_STOP))
            unit->spinning = unit->last_heard == LDS03_START;
    }
}

static struct echo measure(const struct lidar_unit *unit, struct body *body,
                           const struct world *world, struct lidar_settings *mount)
{
    const struct lidar_make *make = unit->make;
    double head_rad = radians(make->zero_deg - unit->head_deg);
    struct pose head = {mount->x_m, mount->y_m, radians(mount->yaw_deg) + head_rad};
    struct point laser = point_from_frame(head, (struct point){make->laser_x_m, make->laser_y_m});
    mount->x_m = laser.x;
    mount->y_m = laser.y;
    double raw_m = body_measure(body, world, head_rad + atan(make->slope), unit->sample_ns) /
                   hypot(1, make->slope);
    mount->x_m = head.x;
    mount->y_m = head.y;
    double off_deg = fabs(remainder(degrees(head_rad) - unit->faults.dead_bearing_deg, 360));
    bool dead = unit->faults.dead_width_deg > 0 && off_deg <= unit->faults.dead_width_deg / 2;
    return (struct echo){dead || raw_m < make->range_min_m ? 0 : (unsigned)lround(raw_m * 1000),
                         make->intensity};
}

/* An LDS-03 ends a packet with the turn, and starts the next turn with a single sample. */
static size_t next_count(const struct lidar_unit *unit, double step_deg)
{
    if (unit->make != LDS03)
        return unit->make->echoes;
    if (unit->head_deg < step_deg)
        return 1;
    return (size_t)min_d((double)unit->make->echoes, ceil((360 - unit->head_deg) / step_deg));
}

void lidar_unit_advance(struct lidar_unit *unit, struct body *body, const struct world *world,
                        struct lidar_settings *mount, int64_t now_ns)
{
    const struct lidar_make *make = unit->make;
    bool garbled = pty_baud(&unit->pty) != make->baud;
    obey(unit, garbled, now_ns);
    if (!unit->spinning || !unit->pty.plugged) {
        unit->sample_ns = now_ns;
        return;
    }
    /* An LDS-01 samples by the degree, and the others by the clock. */
    double rate_hz = make->rate_hz * clamp(1 - unit->faults.slowdown, 0.05, 1);
    double step_deg = make == LDS01 ? 1 : 360 * rate_hz / make->samples_per_s;
    int64_t step_ns = nanoseconds(step_deg / 360 / rate_hz);
    for (size_t count; count = next_count(unit, step_deg),
                       unit->sample_ns + (int64_t)count * step_ns <= now_ns;) {
        struct beam_reading reading = {rate_hz, unit->head_deg, 0,
                                       (unsigned)(unit->sample_ns / 1000000)};
        while (reading.count < count) {
            reading.echoes[reading.count++] = measure(unit, body, world, mount);
            reading.last_deg = unit->head_deg;
            unit->head_deg = fmod(unit->head_deg + step_deg, 360);
            unit->sample_ns += step_ns;
        }
        uint8_t bytes[LIDAR_MAX_BYTES];
        transmit(unit, bytes, make->pack(&reading, bytes), garbled);
    }
}
