/* An LDS-01, LDS-02 or LDS-03 on a pseudo-terminal. */
#pragma once
#include "tools/sim/emulator/pty.h"
#include "tools/sim/robot_model.h"

#define LIDAR_UNIT_NAMES "lds01|lds02|lds03"

struct lidar_faults {
    double slowdown;      /* the share of its rate that the head has lost */
    double corrupt_share; /* of the bytes */
    double dead_width_deg, dead_bearing_deg;
};

struct lidar_unit {
    const struct lidar_make *make;
    struct pty pty;
    struct lidar_faults faults;
    struct random random;
    bool spinning;
    uint32_t last_heard; /* four bytes, the newest lowest */
    double head_deg;     /* of the next sample */
    int64_t sample_ns;   /* when that is measured */
};

/* `name` is one of LIDAR_UNIT_NAMES. Takes over `link`. Widens the settings' lidar.range_m to what
 * this make can measure. */
void lidar_unit_init(struct lidar_unit *unit, const char *name, char *link,
                     struct settings *settings);
/* The adapter's cable also powers it. */
void lidar_unit_power_on(struct lidar_unit *unit, int64_t now_ns);
/* Obeys commands, and sends the packets that are due. `mount` is in the body's settings; it is
 * moved while measuring, and put back. */
void lidar_unit_advance(struct lidar_unit *unit, struct body *body, const struct world *world,
                        struct lidar_settings *mount, int64_t now_ns);
