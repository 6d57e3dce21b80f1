#include "tools/sim/emulator/fake_lidar.h"

#include "tools/sim/emulator/lidar_packets.h"

#include <assert.h>
#include <string.h>

#define LDS03_START 0xAA55F00FU
#define LDS03_STOP 0xAA55F50AU
#define LDS03_SPIN_UP_S 0.2
#define RPLIDAR_STOP 0xA525U
#define RPLIDAR_RESET 0xA540U
#define RPLIDAR_IDENTIFY 0xA550U
#define RPLIDAR_SCAN 0xA520U
#define RPLIDAR_SPIN_UP_S 1.2 /* an estimate */
/* However large the injected slowdown is, the head keeps this fraction of its rate. */
#define MIN_RATE_FRACTION 0.05

typedef void command_fn(struct fake_lidar *lidar, int64_t now_ns);
static command_fn obey_lds01, obey_lds03, obey_rplidar;

static const struct lidar_model {
    const char *name;
    double rate_hz, samples_per_s, range_min_m, range_max_m;
    size_t samples; /* in a packet */
    unsigned intensity;
    int baud;
    size_t (*encode)(const struct lidar_packet *packet, uint8_t *bytes);
    command_fn *obey; /* is called for each received byte; NULL if it sends from power-on */
    /* The laser is offset and tilted: a raw distance d is the point (d + laser_x_m, slope * d +
     * laser_y_m) in the frame of the rotating head. */
    double laser_x_m, laser_y_m, slope, zero_deg;
    bool corrects_readings; /* it sends the angle and distance of that point */
    bool dtr_stops_motor;
    uint8_t identity; /* the model byte of an RPLIDAR */
} MODELS[] = {
    {"lds01", 5, 1800, 0.12, 3.5, 6, 3000, 230400, lidar_packets_encode_lds01, obey_lds01,
     .zero_deg = -1},
    {"lds02", 5.9, 2300, 0.16, 8, 12, 220, 115200, lidar_packets_encode_lds02, NULL, 0.0059,
     -0.02014, 0.11923},
    {"lds03", 10, 4000, 0.05, 12, 25, 200, 230400, lidar_packets_encode_lds03, obey_lds03},
    {"ld06", 10, 4500, 0.02, 12, 12, 200, 230400, lidar_packets_encode_lds02},
    /* This laser gives the angles of published A1 scans to within about a degree. */
    {"rplidar_a1", 5.5, 2000, 0.15, 12, 1, 15, 115200, lidar_packets_encode_rplidar, obey_rplidar,
     0, -0.022, 0.14, .corrects_readings = true, .dtr_stops_motor = true, .identity = 0x18},
    {"rplidar_c1", 10, 5000, 0.05, 12, 5, 47, 460800, lidar_packets_encode_rplidar, obey_rplidar,
     .identity = 0x41},
};
#define LDS01 (&MODELS[0])
#define LDS03 (&MODELS[2])

void fake_lidar_init(struct fake_lidar *lidar, const char *name, char *link,
                     struct settings *settings)
{
    *lidar =
        (struct fake_lidar){MODELS, {link}, .random = random_seeded(settings->run.seed, "line")};
    for (size_t i = 0; i < COUNT_OF(MODELS); i++)
        if (strcmp(name, MODELS[i].name) == 0)
            lidar->model = &MODELS[i];
    settings->lidar.range_m = lidar->model->range_max_m;
}

/* Newer LDS-01 units spin from power-on. This emulates the older kind, which waits for the start
 * command and so asks more of the driver. */
void fake_lidar_power_on(struct fake_lidar *lidar, int64_t now_ns)
{
    lidar->started = !lidar->model->obey;
    /* Start at a random multiple of 6 degrees, where an LDS-01 packet begins. */
    lidar->head_deg = 6 * (double)random_below(&lidar->random, 60);
    lidar->sample_ns = now_ns;
}

/* `garbled` means that the driver uses the wrong baud rate, which corrupts every byte. */
static void transmit(struct fake_lidar *lidar, uint8_t *bytes, size_t count, bool garbled)
{
    double fraction = garbled ? 1 : lidar->faults.corrupt_fraction;
    for (size_t i = 0; fraction > 0 && i < count; i++)
        if (random_between(&lidar->random, 0, 1) < fraction)
            bytes[i] ^= (uint8_t)(1 + random_below(&lidar->random, 255));
    pty_write(&lidar->pty, bytes, count);
}

/* Before its first packet, an LDS-03 sends an acknowledgement, filler bytes, its name and a final
 * status message. */
static void send_lds03_greeting(struct fake_lidar *lidar, int64_t now_ns)
{
    uint8_t greeting[62] = {0xA5, 0x5A, 0x50, 0x07, 0x01, [11] = 0xA9};
    const uint8_t name[] = {0xFA, 0xFA, 0xA5, 0x5A, 0x14, 0x00, 0xE3, 0x02,
                            0x01, 'C',  'O',  'I',  'N',  '-',  'D',  '4'};
    const uint8_t last[] = {0xA5, 0x5A, 0x00, 0x00, 0x80, 0x01, 0x81};
    memset(greeting + 12, 0xFE, 14);
    memcpy(greeting + 26, name, sizeof name);
    memcpy(greeting + 55, last, sizeof last);
    transmit(lidar, greeting, sizeof greeting, false);
    lidar->sample_ns = now_ns + nanoseconds(LDS03_SPIN_UP_S);
}

static void obey_lds01(struct fake_lidar *lidar, int64_t now_ns)
{
    (void)now_ns;
    uint8_t command = (uint8_t)lidar->command_bytes;
    if (command == 'b' || command == 'e')
        lidar->started = command == 'b';
}

static void obey_lds03(struct fake_lidar *lidar, int64_t now_ns)
{
    if (lidar->command_bytes == LDS03_START && !lidar->started)
        send_lds03_greeting(lidar, now_ns);
    if (lidar->command_bytes == LDS03_START || lidar->command_bytes == LDS03_STOP)
        lidar->started = lidar->command_bytes == LDS03_START;
}

/* Any request ends a scan. */
static void obey_rplidar(struct fake_lidar *lidar, int64_t now_ns)
{
    unsigned request = lidar->command_bytes & 0xFFFF;
    if (request == RPLIDAR_IDENTIFY) {
        uint8_t answer[27] = {0xA5, 0x5A, 0x14, 0, 0, 0, 0x04, lidar->model->identity, 29, 1, 7};
        transmit(lidar, answer, sizeof answer, false);
    } else if (request == RPLIDAR_SCAN) {
        uint8_t answer[] = {0xA5, 0x5A, 0x05, 0, 0, 0x40, 0x81};
        transmit(lidar, answer, sizeof answer, false);
        lidar->sample_ns = now_ns + nanoseconds(RPLIDAR_SPIN_UP_S);
    } else if (request == RPLIDAR_RESET) {
        lidar->protection_stop = false;
    } else if (request != RPLIDAR_STOP) {
        return;
    }
    lidar->started = request == RPLIDAR_SCAN && !lidar->protection_stop;
}

static void handle_commands(struct fake_lidar *lidar, bool garbled, int64_t now_ns)
{
    uint8_t bytes[256];
    size_t count = pty_read(&lidar->pty, bytes, sizeof bytes);
    for (size_t i = 0; i < count && !garbled && lidar->model->obey; i++) {
        lidar->command_bytes = lidar->command_bytes << 8 | bytes[i];
        lidar->model->obey(lidar, now_ns);
    }
    lidar->spinning = lidar->model->dtr_stops_motor ? !pty_dtr(&lidar->pty) : lidar->started;
}

static struct lidar_sample measure(const struct fake_lidar *lidar, struct robot_model *body,
                                   const struct world *world, struct lidar_settings *mount)
{
    const struct lidar_model *model = lidar->model;
    double head_rad = radians(model->zero_deg - lidar->head_deg);
    struct pose head = {mount->x_m, mount->y_m, radians(mount->yaw_deg) + head_rad};
    struct point laser = point_from_frame(head, (struct point){model->laser_x_m, model->laser_y_m});
    mount->x_m = laser.x;
    mount->y_m = laser.y;
    double raw_m =
        robot_model_measure_range(body, world, head_rad + atan(model->slope), lidar->sample_ns) /
        hypot(1, model->slope);
    mount->x_m = head.x;
    mount->y_m = head.y;
    double offset_deg = fabs(remainder(degrees(head_rad) - lidar->faults.dead_bearing_deg, 360));
    bool dead = lidar->faults.dead_width_deg > 0 && offset_deg <= lidar->faults.dead_width_deg / 2;
    bool no_return = dead || raw_m < model->range_min_m;
    double angle_deg = lidar->head_deg;
    if (model->corrects_readings && !no_return) {
        struct point hit = {raw_m + model->laser_x_m, model->slope * raw_m + model->laser_y_m};
        angle_deg += 360 - degrees(atan2(hit.y, hit.x));
        raw_m = hypot(hit.x, hit.y);
    }
    unsigned distance_mm = no_return ? 0 : (unsigned)lround(raw_m * 1000);
    return (struct lidar_sample){distance_mm, model->intensity, angle_deg};
}

/* An LDS-03 ends a packet at the end of a revolution, and starts the next revolution with a packet
 * of one sample. */
static size_t next_packet_samples(const struct fake_lidar *lidar, double step_deg)
{
    if (lidar->model != LDS03)
        return lidar->model->samples;
    if (lidar->head_deg < step_deg)
        return 1;
    return (size_t)min_d((double)lidar->model->samples, ceil((360 - lidar->head_deg) / step_deg));
}

void fake_lidar_advance(struct fake_lidar *lidar, struct robot_model *body,
                        const struct world *world, struct lidar_settings *mount, int64_t now_ns)
{
    const struct lidar_model *model = lidar->model;
    bool garbled = pty_baud(&lidar->pty) != model->baud;
    handle_commands(lidar, garbled, now_ns);
    if (!lidar->started || !lidar->spinning || !lidar->pty.plugged) {
        lidar->sample_ns = now_ns;
        return;
    }
    /* An LDS-01 takes one sample per degree. The other models sample at a fixed rate. */
    double rate_hz = model->rate_hz * clamp(1 - lidar->faults.slowdown, MIN_RATE_FRACTION, 1);
    double step_deg = model == LDS01 ? 1 : 360 * rate_hz / model->samples_per_s;
    int64_t step_ns = nanoseconds(step_deg / 360 / rate_hz);
    for (;;) {
        size_t count = next_packet_samples(lidar, step_deg);
        assert(count <= LIDAR_MAX_SAMPLES);
        if (lidar->sample_ns + (int64_t)count * step_ns > now_ns)
            return;
        struct lidar_packet packet = {rate_hz, lidar->head_deg, 0,
                                      (unsigned)(lidar->sample_ns / 1000000)};
        while (packet.count < count) {
            packet.samples[packet.count] = measure(lidar, body, world, mount);
            packet.samples[packet.count++].starts_revolution = lidar->head_deg < step_deg;
            packet.last_deg = lidar->head_deg;
            lidar->head_deg = fmod(lidar->head_deg + step_deg, 360);
            lidar->sample_ns += step_ns;
        }
        uint8_t bytes[LIDAR_MAX_BYTES];
        transmit(lidar, bytes, model->encode(&packet, bytes), garbled);
    }
}
