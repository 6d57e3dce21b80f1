/* What the bytes of the OpenCR's control table mean, under the TurtleBot3's ROS 2 firmware. */
#pragma once
#include "base_d/dynamixel.h"
#include "common/messages/message.h"

enum { OPENCR_ID = 200, OPENCR_MODEL_NUMBER = 0x5000, OPENCR_VELOCITY_BYTES = 24 };

/* Never write 14, the debug mode: it disables the heartbeat's stop. */
enum opencr_address {
    OPENCR_ROBOT = 2,
    OPENCR_FIRMWARE = 6,
    OPENCR_MILLISECONDS = 10,
    OPENCR_STATUS = 18,
    OPENCR_HEARTBEAT = 19,
    OPENCR_BUTTONS = 26,
    OPENCR_BATTERY = 42,
    OPENCR_CALIBRATE = 59,
    OPENCR_QUATERNION = 96,
    OPENCR_SENSOR_GAP = 112,
    OPENCR_LEFT_TICKS = 136,
    OPENCR_RIGHT_TICKS = 140,
    OPENCR_WHEEL_GAP = 144,
    OPENCR_TORQUE = 149,
    OPENCR_VELOCITY = 150,
};

#define OPENCR_FLASH_ADVICE                                                                        \
    "flash turtlebot3/ROS2/latest from github.com/ROBOTIS-GIT/OpenCR-Binaries"

/* Under this the firmware cuts the servos' power. */
#define OPENCR_CUT_OFF_V 11.0
#define WHEEL_TURN_M (2 * PI * 0.033)
#define WHEEL_TICK_M (WHEEL_TURN_M / 4096)

struct opencr_robot {
    const char *name, *preset;
    double wheel_separation_m;
    double wheel_speed_mps; /* a servo ignores a faster goal, and keeps its last one */
    double turn_rate_rps;
};

/* By the number at OPENCR_ROBOT; NULL if it is none that we know. */
const struct opencr_robot *opencr_robot(uint32_t number);
/* The nearest command, in the board's steps of 0.01, that both servos accept. */
void opencr_velocity(const struct opencr_robot *robot, struct drive_message drive,
                     uint8_t data[OPENCR_VELOCITY_BYTES]);
/* From a copy of the table below OPENCR_VELOCITY. False if it cannot be true. */
bool opencr_wheels(const uint8_t *table, struct wheels_message *wheels);
/* Whether the bytes hold the start of a rosserial frame, which the ROS 1 firmware speaks. */
bool opencr_speaks_rosserial(const uint8_t *bytes, size_t count);
