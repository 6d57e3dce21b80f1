/* Starting a run with the OpenCR's button SW2. */
#pragma once
#include "common/settings/settings.h"

/* Zeroed, it waits. */
struct button {
    bool was_up, down;
    int64_t pressed_ns, start_ns;
};

/* True a moment after a short press, when the hand has left the robot. A hold of 3 s is no start:
 * the firmware then turns the robot by itself. */
bool button_starts(struct button *button, bool down, int64_t now_ns);
/* Waits for the board and for the press, for ever. False after a signal to stop. */
bool button_wait(const struct settings *settings);
