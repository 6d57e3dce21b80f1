#include "base_d/opencr.h"

enum { TURN_RATE_OFFSET = 20 };

const struct opencr_robot *opencr_robot(uint32_t number)
{
    static const struct opencr_robot burger = {"Burger", "default", 0.160, 0.21, 2.63};
    static const struct opencr_robot waffle = {"Waffle", "waffle_pi", 0.287, 0.26, 1.81};
    if (number == 1)
        return &burger;
    return number == 2 || number == 3 ? &waffle : NULL;
}

/* The four fields between the two stay 0, and so the request never needs stuffing, which the
 * firmware gets wrong. */
void opencr_velocity(const struct opencr_robot *robot, struct drive_message drive,
                     uint8_t data[OPENCR_VELOCITY_BYTES])
{
    double half_m = robot->wheel_separation_m / 2, most_mps = robot->wheel_speed_mps;
    double turn_rps = clamp(drive.turn_rps, -robot->turn_rate_rps, robot->turn_rate_rps);
    double scale = most_mps / max_d(fabs(drive.speed_mps) + fabs(turn_rps) * half_m, most_mps);
    double turn = min_d(round(100 * scale * fabs(turn_rps)), floor(100 * most_mps / half_m));
    double room = floor(100 * most_mps - turn * half_m + 1e-9);
    double speed = min_d(round(100 * scale * fabs(drive.speed_mps)), room);
    memset(data, 0, OPENCR_VELOCITY_BYTES);
    put_u32(data, (uint32_t)(int32_t)copysign(speed, drive.speed_mps));
    put_u32(data + TURN_RATE_OFFSET, (uint32_t)(int32_t)copysign(turn, turn_rps));
}

bool opencr_wheels(const uint8_t *table, struct wheels_message *wheels)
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
        .firmware = table[OPENCR_FIRMWARE]};
    /* The filter normalises with a fast inverse square root, so the length is only roughly 1. */
    return fabs(w * w + x * x + y * y + z * z - 1) < 0.1 && wheels->battery_v < 100;
}

bool opencr_speaks_rosserial(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i + 5 <= count; i++)
        if (bytes[i] == 0xFF && bytes[i + 1] == 0xFE &&
            (bytes[i + 2] + bytes[i + 3] + bytes[i + 4]) % 256 == 0xFF)
            return true;
    return false;
}
