#include "tools/cli/lidar_range.h"

#include "common/util/clock.h"
#include "common/util/stop_signal.h"
#include "lidar_d/lds.h"
#include "lidar_d/lidar_driver.h"

#include <poll.h>

enum { MAX_WAIT_MS = 100 };

struct search {
    const struct lds_model *model;
    bool failed;
};

void lidar_range_set_from_model(struct settings *settings, const char *name)
{
    const struct lds_model *model = lds_model_named(name);
    assert(model);
    settings->lidar.range_m = model->range_max_m;
}

/* The driver warns when it has tried every model, or has lost the port. */
static void on_message(void *receiver, const struct message *message)
{
    struct search *search = receiver;
    if (message->topic == TOPIC_LIDAR_BYTES)
        search->model = lds_model_named(message->lidar_bytes.model);
    else if (message->topic == TOPIC_EVENT)
        search->failed |= strcmp(message->event.level, "info") != 0;
}

void lidar_range_set_from_device(struct settings *settings)
{
    struct search search = {0};
    struct publisher out = {on_message, &search, "lidar_d"};
    void *driver = LIDAR_DEVICE.open(settings, &out);
    while (!search.model && !search.failed && !stop_signals_seen()) {
        int timeout_ms = MAX_WAIT_MS;
        LIDAR_DEVICE.prepare_wait(driver, &timeout_ms);
        poll(NULL, 0, timeout_ms);
        LIDAR_DEVICE.service(driver, monotonic_ns());
    }
    LIDAR_DEVICE.close(driver);
    if (search.model)
        settings->lidar.range_m = search.model->range_max_m;
    else if (search.failed)
        log_warning("no lidar was recognised yet, so lidar.range_m stays at %g m for this run",
                    settings->lidar.range_m);
}
