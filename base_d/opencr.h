/* The control table of the OpenCR motor board under the TurtleBot3's ROS 2 firmware: its addresses,
 * and the conversion of its bytes to and from SI units. It does no I/O. */
#pragma once
#include "base_d/dynamixel.h"
#include "common/messages/message.h"

enum { OPENCR_ID = 200, OPENCR_MODEL_NUMBER = 0x5000, OPENCR_VELOCITY_BYTES = 24 };

/* Byte addresses in the control table. The two GAP addresses are unused and read as 0. Never write
 * to address 14, the debug mode: it disables the heartbeat timeout that stops the wheels. */
enum opencr_address {
    OPENCR_ROBOT = 2,
    OPENCR_FIRMWARE = 6,
    OPENCR_MILLISECONDS = 10,
    OPENCR_STATUS = 18,
    OPENCR_HEARTBEAT = 19,
    OPENCR_BUTTONS = 26,
    OPENCR_BATTERY = 42,
    OPENCR_CALIBRATE = 59,
    OPENCR_GYRO = 60, /* the values of the IMU run from here to OPENCR_SENSOR_GAP */
    OPENCR_ACCELERATION = 72,
    OPENCR_QUATERNION = 96,
    OPENCR_SENSOR_GAP = 112,
    OPENCR_LEFT_LOAD = 120,
    OPENCR_RIGHT_LOAD = 124,
    OPENCR_LEFT_TICKS = 136,
    OPENCR_RIGHT_TICKS = 140,
    OPENCR_WHEEL_GAP = 144,
    OPENCR_TORQUE = 149,
    OPENCR_VELOCITY = 150,
};

#define OPENCR_FLASH_ADVICE                                                                        \
    "flash turtlebot3/ROS2/latest from github.com/ROBOTIS-GIT/OpenCR-Binaries"

/* Below this battery voltage, the firmware cuts the power to the servos. */
#define OPENCR_CUT_OFF_V 11.0
#define WHEEL_CIRCUMFERENCE_M (2 * PI * 0.033)      /* the wheel radius is 33 mm */
#define WHEEL_TICK_M (WHEEL_CIRCUMFERENCE_M / 4096) /* the distance of one encoder tick */

struct opencr_robot {
    const char *name, *preset;
    double wheel_separation_m;
    /* The limit. A servo ignores a higher goal speed and keeps its previous one. */
    double wheel_speed_mps;
    double turn_rate_rad_s;
};

/* Returns the robot model for the number at OPENCR_ROBOT, or NULL if it is unknown. The result is
 * static. */
const struct opencr_robot *opencr_robot(uint32_t number);
/* Fills `data`, to be written at OPENCR_VELOCITY, with the command nearest to `drive` that both
 * servos accept. The board uses steps of 0.01 m/s and 0.01 rad/s. */
void opencr_encode_velocity(const struct opencr_robot *robot, struct drive_message drive,
                            uint8_t data[OPENCR_VELOCITY_BYTES]);
/* Decodes a copy of the first OPENCR_VELOCITY bytes of the control table. Returns false if the
 * values are implausible. */
bool opencr_decode_wheels(const uint8_t *table, struct wheels_message *wheels);
/* Whether the bytes contain the start of a rosserial frame, which shows that the board has the ROS
 * 1 firmware. */
bool opencr_is_rosserial(const uint8_t *bytes, size_t count);
