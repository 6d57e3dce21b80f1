/* Emulates a lidar on a pseudo-terminal: its start and stop commands, its
 * timing and its packets. */
#pragma once
#include "tools/sim/emulator/pty.h"
#include "tools/sim/robot_model.h"

#define FAKE_LIDAR_NAMES "lds01|lds02|lds03|ld06|rplidar_a1|rplidar_c1"

struct lidar_faults {
    double slowdown;                         /* fraction of the scan rate that is lost */
    double corrupt_fraction;                 /* probability that a byte is corrupted */
    double dead_width_deg, dead_bearing_deg; /* a sector without returns, in the lidar's frame */
};

struct fake_lidar {
    const struct lidar_model *model;
    struct pty pty;
    struct lidar_faults faults;
    struct random random;
    bool started, spinning; /* it sends packets while it is started and its motor spins */
    bool protection_stop;   /* an RPLIDAR then does not scan until it is reset */
    uint32_t command_bytes; /* the last four bytes received, the newest in the low byte */
    double head_deg;        /* clockwise angle of the rotating head at the next sample */
    int64_t sample_ns;      /* time of the next sample */
};

/* `name` is one of FAKE_LIDAR_NAMES. Stores `link` in `pty.link`, which the caller frees later.
 * Sets lidar.range_m in the settings to this model's maximum range. */
void fake_lidar_init(struct fake_lidar *unit, const char *name, char *link,
                     struct settings *settings);
/* Resets the lidar to its state after power-on. It is powered over USB, so this happens whenever it
 * is plugged in. */
void fake_lidar_power_on(struct fake_lidar *unit, int64_t now_ns);
/* Handles the driver's commands and sends the packets that are due by `now_ns`. `mount` must be the
 * lidar settings of the robot model. It is changed during a measurement and then restored. */
void fake_lidar_advance(struct fake_lidar *unit, struct robot_model *body,
                        const struct world *world, struct lidar_settings *mount, int64_t now_ns);
