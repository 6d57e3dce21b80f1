/* The OpenCR's ROS 2 firmware behind its packet engine: the control table, the heartbeat, the
 * servos, the gyro, the battery and the buttons. */
#pragma once
#include "common/messages/message.h"

enum { TABLE_BYTES = 199, ROS1_FIRMWARE = 1 };

/* What the board is wired to, and what it was flashed with. It outlasts a reset. */
struct wiring {
    int version; /* 5, 4 with its corrupt replies, or ROS1_FIRMWARE */
    bool waffle, no_servos;
    double battery_v;
    bool buttons[2];
    struct wheels_message truth; /* what the wheels and the gyro have really done */
    double turn_rps;
    int64_t spike_ticks; /* added to what the left servo reports */
};

struct firmware {
    uint8_t table[TABLE_BYTES];
    int64_t boot_ns, busy_until_ns, cycle_ns, beat_ns, charged_ns, up_ns[2], test_until_ns;
    uint8_t last_beat;
    bool alive, powered, servos_found;
    struct drive_message command, test_drive;
    int goals[2];            /* of the servos, in 0.229 rpm */
    int64_t tick_origins[2]; /* whole turns that the servos have forgotten */
    double yaw_origin, gyro_bias_rad_s;
};

/* It does nothing until `busy_until_ns`. */
void firmware_boot(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns);
/* One pass of the main loop, apart from the packets. */
void firmware_advance(struct firmware *firmware, const struct wiring *wiring, int64_t now_ns);
void firmware_read(const struct firmware *firmware, size_t address, size_t count, uint8_t *data);
/* Returns the reply's error byte. A calibration sets `busy_until_ns`. */
uint8_t firmware_write(struct firmware *firmware, const struct wiring *wiring, size_t address,
                       const uint8_t *data, size_t count, int64_t now_ns);
/* What the servos are doing. */
struct drive_message firmware_drive(const struct firmware *firmware, const struct wiring *wiring);
