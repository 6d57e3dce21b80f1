/* Emulates the TurtleBot3 ROS 2 firmware of the OpenCR board: the control table, the heartbeat
 * watchdog, the wheel servos, the gyro, the battery and the buttons. Arrays of two hold the left
 * and the right wheel, or the buttons SW1 and SW2. */
#pragma once
#include "common/messages/message.h"

/* Firmware versions. The old one corrupts replies that need byte stuffing. */
enum { ROS1_FIRMWARE = 1, OLD_FIRMWARE = 4, CURRENT_FIRMWARE = 5 };

/* Addresses in the control table. */
enum {
    ADDR_MODEL_NUMBER = 0,
    ADDR_ROBOT_MODEL = 2,
    ADDR_VERSION = 6,
    ADDR_ID = 7,
    ADDR_PROTOCOL = 9,
    ADDR_MILLISECONDS = 10,
    ADDR_DEBUG = 14,
    ADDR_CONNECTED = 15,
    ADDR_STATUS = 18,
    ADDR_HEARTBEAT = 19,
    ADDR_BUTTONS = 26,
    ADDR_BATTERY_VOLTAGE = 42,
    ADDR_BATTERY_PERCENT = 46,
    ADDR_CALIBRATE = 59,
    ADDR_GYRO_Z = 68,
    ADDR_ACCELERATION_X = 72,
    ADDR_ACCELERATION_Z = 80,
    ADDR_QUATERNION_W = 96,
    ADDR_QUATERNION_Z = 108,
    ADDR_WHEEL_LOADS = 120,
    ADDR_WHEEL_VELOCITIES = 128,
    ADDR_WHEEL_TICKS = 136,
    ADDR_SERVOS_FOUND = 148,
    ADDR_TORQUE = 149,
    ADDR_SPEED = 150,
    ADDR_TURN_RATE = 170,
    TABLE_BYTES = 199,
};

/* The hardware around the board, and the installed firmware version. A reset does not change it. */
struct board_hardware {
    int version; /* one of the firmware versions above */
    bool waffle, no_servos;
    double battery_v;
    bool buttons[2];
    struct wheels_message truth; /* what the encoders, the servos and the IMU measure */
    double turn_rad_s;           /* the robot's true turn rate */
    int64_t spike_ticks;         /* injected error in the left encoder's count */
    /* Sets of servos: bit 0 is the one that the firmware takes for the left, bit 1 the right. */
    unsigned unplugged_servos, overloaded_servos, reversed_servos;
    /* Each servo is mounted on the other side. The two sides are mirror images, so each then also
     * turns its wheel backwards. */
    bool servos_swapped;
    bool imu_dead;
};

struct firmware {
    uint8_t table[TABLE_BYTES];
    int64_t boot_ns;
    int64_t busy_until_ns;  /* end of the boot or of a gyro calibration */
    int64_t cycle_ns;       /* time of the next control cycle */
    int64_t heartbeat_ns;   /* when the heartbeat last changed */
    int64_t charged_ns;     /* when the battery was last above the cut-off voltage */
    int64_t released_ns[2]; /* when each button was last up */
    int64_t test_until_ns;  /* end of the test drive that a button started */
    uint8_t last_heartbeat;
    bool alive; /* the heartbeat has not timed out */
    bool powered, servos_found;
    bool answering[2], torque[2]; /* of each servo */
    double shaft_m[2];            /* how far each servo has turned, as a distance at the rim */
    double wheel_m[2];            /* each wheel's true distance at the last cycle */
    struct drive_message command, test_command;
    int goals[2];            /* goal velocities of the servos, in units of 0.229 rpm */
    int64_t tick_origins[2]; /* the whole revolutions that a servo forgets at power-on, in ticks */
    double yaw_origin, gyro_bias_rad_s;
};

/* Resets the firmware. It does nothing until the boot ends at `busy_until_ns`. */
void firmware_boot(struct firmware *firmware, const struct board_hardware *hardware,
                   int64_t now_ns);
/* Runs one pass of the main loop, without the packet handling. */
void firmware_advance(struct firmware *firmware, const struct board_hardware *hardware,
                      int64_t now_ns);
/* How long a pass of the main loop waits for servos that do not answer; 0 if both do. */
int64_t firmware_servo_delay_ns(const struct firmware *firmware);
/* Copies `count` bytes of the control table to `data`. Gaps, and items that the request covers only
 * in part, read as zero. */
void firmware_read(const struct firmware *firmware, size_t address, size_t count, uint8_t *data);
/* Writes to the control table, and returns the error byte for the reply (0 on success). A write
 * that starts a gyro calibration sets `busy_until_ns`. */
uint8_t firmware_write(struct firmware *firmware, const struct board_hardware *hardware,
                       size_t address, const uint8_t *data, size_t count, int64_t now_ns);
/* Returns the speed and turn rate that result from the servos' goal velocities. */
struct drive_message firmware_drive(const struct firmware *firmware,
                                    const struct board_hardware *hardware);
