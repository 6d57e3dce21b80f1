/* The watchdog decides whether the robot may drive. It stops the robot when an input is stale
 * (scan, pose, planner or launcher), when the wheels have no power, and on a stop or pause request.
 * It also monitors the battery, the stop button and delays in the computer. */
#pragma once
#include "base_d/overload_monitor.h"

/* All times are -1 until the event first happens. */
struct watchdog {
    const struct settings *settings;
    const struct publisher *out;
    int64_t now_ns;                                 /* the stamp of the latest `wheels` message */
    int64_t scan_ns, pose_ns, mission_ns, watch_ns; /* of the last message on each topic */
    int64_t battery_ok_ns;  /* when the voltage was last above the threshold */
    int64_t sent_home_ns;   /* when `home` was last requested */
    double watch_valid_s;   /* how long the launcher's last `watch` message is valid */
    char silent_reason[48]; /* names the stage that the launcher reports as silent, or is empty */
    bool paused, stopped, exploring;
    bool button_armed; /* SW2 has been released at least once */
    struct wheels_message wheels;
    struct overload_monitor overload;
};

struct stop_status {
    const char *reason; /* why the robot must stop; NULL if it may drive */
    bool emergency;     /* something has failed: stop at once, without a deceleration ramp */
    bool only_paused;   /* the reason is a pause, so the user may drive by hand */
};

/* Initialises the watchdog, which keeps both pointers. There is nothing to free. */
void watchdog_init(struct watchdog *watchdog, const struct settings *settings,
                   const struct publisher *out);

/* Call this with every input message. It publishes `control` to send the robot home when the
 * battery is low, and to stop it when button SW2 is pressed. */
void watchdog_on_message(struct watchdog *watchdog, const struct message *message);

/* Publishes `pause` for the user who has taken over, unless the mission is already paused. */
void watchdog_pause_for_teleop(struct watchdog *watchdog);

/* Returns whether the robot must stop now, and why. The text is valid until the next message. */
struct stop_status watchdog_check(const struct watchdog *watchdog);
