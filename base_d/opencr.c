#include "base_d/opencr.h"

/* The firmware normalises with a fast inverse square root, so the squared length of its quaternion
 * is only approximately 1. */
#define QUATERNION_TOLERANCE 0.1
#define MAX_BATTERY_V 100    /* the limit of the `wheels` message */
#define ROUNDING_MARGIN 1e-9 /* keeps floor() from losing a step to a rounding error */
#define LOAD_STEP 0.001 /* of the maximum torque on a Burger; a Waffle reports a current here */
#define MAX_LOAD 10     /* the limits of the `wheels` message */
#define MAX_ACCELERATION_MPS2 1e3
enum { STEPS_PER_UNIT = 100 };  /* velocities are integers in 0.01 m/s and 0.01 rad/s */
enum { TURN_RATE_OFFSET = 20 }; /* bytes from OPENCR_VELOCITY */

const struct opencr_robot *opencr_robot(uint32_t number)
{
    static const struct opencr_robot burger = {"Burger", "default", 0.160, 0.21, 2.63};
    static const struct opencr_robot waffle = {"Waffle", "waffle_pi", 0.287, 0.26, 1.81};
    if (number == 1)
        return &burger;
    return number == 2 || number == 3 ? &waffle : NULL;
}

/* The four fields between the speed and the turn rate stay 0. The request therefore never needs
 * byte stuffing, which the firmware handles incorrectly. */
void opencr_encode_velocity(const struct opencr_robot *robot, struct drive_message drive,
                            uint8_t data[OPENCR_VELOCITY_BYTES])
{
    double half_track_m = robot->wheel_separation_m / 2, max_mps = robot->wheel_speed_mps;
    double turn_rad_s = clamp(drive.turn_rps, -robot->turn_rate_rad_s, robot->turn_rate_rad_s);
    double scale =
        max_mps / max_d(fabs(drive.speed_mps) + fabs(turn_rad_s) * half_track_m, max_mps);
    double turn_steps = min_d(round(STEPS_PER_UNIT * scale * fabs(turn_rad_s)),
                              floor(STEPS_PER_UNIT * max_mps / half_track_m));
    double max_speed_steps =
        floor(STEPS_PER_UNIT * max_mps - turn_steps * half_track_m + ROUNDING_MARGIN);
    double speed_steps =
        min_d(round(STEPS_PER_UNIT * scale * fabs(drive.speed_mps)), max_speed_steps);
    memset(data, 0, OPENCR_VELOCITY_BYTES);
    put_u32(data, (uint32_t)(int32_t)copysign(speed_steps, drive.speed_mps));
    put_u32(data + TURN_RATE_OFFSET, (uint32_t)(int32_t)copysign(turn_steps, turn_rad_s));
}

/* The robot can drive without these signals, so an implausible value only counts as unknown. */
static double known_or_zero(double value, double limit)
{
    return fabs(value) < limit ? value : 0;
}

/* The servo's register has 16 bits, and the firmware need not extend its sign. */
static double decode_load(const uint8_t *item)
{
    return known_or_zero((int16_t)get_u16(item) * LOAD_STEP, MAX_LOAD);
}

bool opencr_decode_wheels(const uint8_t *table, struct wheels_message *wheels)
{
    const uint8_t *quaternion = table + OPENCR_QUATERNION;
    double w = get_f32(quaternion), x = get_f32(quaternion + 4);
    double y = get_f32(quaternion + 8), z = get_f32(quaternion + 12);
    *wheels = (struct wheels_message){
        .left_m = (int32_t)get_u32(table + OPENCR_LEFT_TICKS) * WHEEL_TICK_M,
        .right_m = (int32_t)get_u32(table + OPENCR_RIGHT_TICKS) * WHEEL_TICK_M,
        .yaw = atan2(x * y + w * z, 0.5 - y * y - z * z),
        .uptime_s = get_u32(table + OPENCR_MILLISECONDS) / 1000.0,
        .battery_v = get_u32(table + OPENCR_BATTERY) / 100.0,
        .button_1 = table[OPENCR_BUTTONS] == 1,
        .button_2 = table[OPENCR_BUTTONS + 1] == 1,
        .torque_off = table[OPENCR_TORQUE] != 1,
        .firmware = table[OPENCR_FIRMWARE],
        .left_load = decode_load(table + OPENCR_LEFT_LOAD),
        .right_load = decode_load(table + OPENCR_RIGHT_LOAD),
        .acceleration_mps2 =
            known_or_zero(get_f32(table + OPENCR_ACCELERATION), MAX_ACCELERATION_MPS2)};
    double squared_length = w * w + x * x + y * y + z * z;
    return fabs(squared_length - 1) < QUATERNION_TOLERANCE && wheels->battery_v < MAX_BATTERY_V;
}

/* A rosserial frame starts with FF FE, a 16-bit length, and a checksum of that length. */
bool opencr_is_rosserial(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i + 5 <= count; i++)
        if (bytes[i] == 0xFF && bytes[i + 1] == 0xFE &&
            (bytes[i + 2] + bytes[i + 3] + bytes[i + 4]) % 256 == 0xFF)
            return true;
    return false;
}
