/* Starts a run when the user presses button SW2 on the OpenCR. */
#pragma once
#include "common/settings/settings.h"

/* Zero-initialise it. */
struct button {
    bool was_up; /* the button has been seen released */
    bool down;
    int64_t pressed_ns; /* when the last press began */
    int64_t start_ns;   /* when the run may start; 0 until a short press has ended */
};

/* Processes one reading of the button. Returns true from one second after a short press, when the
 * user's hand has left the robot. A long press does not count, because after 3 s the firmware turns
 * the robot by itself. */
bool button_update(struct button *button, bool down, int64_t now_ns);

/* Connects to the OpenCR and waits for a short press, with no timeout. Returns false if a stop
 * signal arrives first. */
bool button_wait(const struct settings *settings);
