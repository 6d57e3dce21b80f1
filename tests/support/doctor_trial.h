/* One seeded trial of `gradex doctor --drive` against the emulated devices, on a simulated clock.
 * The seed chooses the place, the furniture, the start, the lidar, the robot and its sensor errors.
 */
#pragma once
#include <stdint.h>

enum trial_place { TRIAL_ROOM, TRIAL_HALL, TRIAL_CORRIDOR, TRIAL_PLACES };
enum trial_robot {
    TRIAL_HEALTHY,
    TRIAL_LIDAR_ROTATED,
    TRIAL_SERVOS_SWAPPED,
    TRIAL_SERVO_REVERSED,
    TRIAL_IMU_DEAD,
    TRIAL_AMONG_PEOPLE, /* healthy, with three people who walk about */
    TRIAL_ROBOTS
};
enum trial_outcome { TRIAL_RIGHT, TRIAL_CANNOT_TELL, TRIAL_WRONG, TRIAL_OUTCOMES };

struct doctor_trial {
    enum trial_place place;
    enum trial_outcome outcome; /* a collision, or leaving the clear space, is also wrong */
    double reach_m;             /* the largest distance of the robot's centre from its start */
    double yaw_error_deg;       /* of the advised lidar.yaw_deg; 0 if there was no such advice */
    char report[2048];          /* what the doctor printed */
};

/* Runs the doctor on that robot. It uses the global testbed, and closes it again. */
struct doctor_trial doctor_trial_run(int64_t seed, enum trial_robot robot);
