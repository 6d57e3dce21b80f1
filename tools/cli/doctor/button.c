#include "tools/cli/doctor/button.h"

#include "common/util/stop_signal.h"
#include "tools/cli/doctor/driver_harness.h"

#define MAX_PRESS_S 2.5
#define START_DELAY_S 1.0

struct button_waiter {
    struct button button;
    bool prompted, started;
};

bool button_update(struct button *button, bool down, int64_t now_ns)
{
    if (down && !button->down)
        *button = (struct button){button->was_up, true, now_ns};
    if (!down && button->down && button->was_up &&
        seconds(now_ns - button->pressed_ns) < MAX_PRESS_S)
        button->start_ns = now_ns + nanoseconds(START_DELAY_S);
    button->down = down;
    /* A button that is down from the beginning is ignored: that press stopped the previous run. */
    button->was_up |= !down;
    return button->start_ns && now_ns >= button->start_ns;
}

static void on_message(void *receiver, const struct message *message)
{
    struct button_waiter *waiter = receiver;
    if (message->topic == TOPIC_EVENT)
        log_warning("%s", message->event.text);
    if (message->topic != TOPIC_WHEELS)
        return;
    if (!waiter->prompted)
        log_warning("press SW2 on the OpenCR briefly to start, and again to stop");
    waiter->prompted = true;
    waiter->started |= button_update(&waiter->button, message->wheels.button_2, message->stamp_ns);
}

bool button_wait(const struct settings *settings)
{
    struct button_waiter waiter = {0};
    struct driver_harness harness;
    stop_signals_catch();
    driver_harness_open(&harness, settings, 1U << HARNESS_BASE,
                        (struct publisher){on_message, &waiter});
    while (!waiter.started && !stop_signals_seen())
        driver_harness_poll(&harness);
    driver_harness_close(&harness);
    return !stop_signals_seen();
}
