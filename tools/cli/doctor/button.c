#include "tools/cli/doctor/button.h"

#include "common/util/stop_signal.h"
#include "tools/cli/doctor/driver_harness.h"

#define LONGEST_PRESS_S 2.5
#define HANDS_OFF_S 1.0

struct wait {
    struct button button;
    bool ready, started;
};

bool button_starts(struct button *button, bool down, int64_t now_ns)
{
    if (down && !button->down)
        *button = (struct button){button->was_up, true, now_ns};
    if (!down && button->down && button->was_up &&
        seconds(now_ns - button->pressed_ns) < LONGEST_PRESS_S)
        button->start_ns = now_ns + nanoseconds(HANDS_OFF_S);
    button->down = down;
    button->was_up |= !down; /* one that is down from the start has just stopped the last run */
    return button->start_ns && now_ns >= button->start_ns;
}

static void hear(void *receiver, const struct message *message)
{
    struct wait *wait = receiver;
    if (message->topic == TOPIC_EVENT)
        log_warning("%s", message->event.text);
    if (message->topic != TOPIC_WHEELS)
        return;
    if (!wait->ready)
        log_warning("press SW2 on the OpenCR briefly to start, and again to stop");
    wait->ready = true;
    wait->started |= button_starts(&wait->button, message->wheels.button_2, message->stamp_ns);
}

bool button_wait(const struct settings *settings)
{
    struct wait wait = {0};
    struct hookup hookup;
    stop_signals_catch();
    hookup_open(&hookup, settings, 1U << HOOKUP_BASE, (struct publisher){hear, &wait});
    while (!wait.started && !stop_signals_seen())
        hookup_turn(&hookup);
    hookup_close(&hookup);
    return !stop_signals_seen();
}
