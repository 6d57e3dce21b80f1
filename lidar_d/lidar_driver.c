#include "lidar_d/lidar_driver.h"

#include "common/serial/serial.h"
#include "common/util/clock.h"
#include "lidar_d/lds.h"

/* The port is read in batches. One message per packet would put 600 messages a second on the
 * bus. */
#define READ_PERIOD_S 0.025
/* The lidar is restarted after this long without a packet, as the LDS-03's own driver does. */
#define SILENCE_TIMEOUT_S 3.0
/* Noise sometimes passes an 8-bit checksum, so several valid packets are needed to detect a
 * model. */
enum { DETECTION_PACKETS = 5 };
enum { READ_BYTES = 4096 };

/* The lidars share one USB id, so the driver tries one model after the other. It takes each through
 * these steps, until valid packets arrive. */
enum step { STOP, IDENTIFY, START, RESET, STEP_COUNT };

struct lidar_driver {
    struct serial serial;
    struct lds_stream stream; /* of the model that is tried or was found */
    bool found;
    enum step step;
    int64_t read_ns, deadline_ns;
    size_t valid_packets;
    uint8_t last_bytes[LDS_HEAD_BYTES]; /* while it waits for the lidar's identity */

    /* The current search, which tries every model once. */
    size_t models_tried, bytes_received;
    const struct lds_model *answered; /* it identified itself; NULL if none did */
};

static void *open_driver(const struct settings *settings, const struct publisher *out)
{
    if (!settings->robot.devices)
        return NULL;
    struct lidar_driver *driver = xcalloc(1, sizeof *driver);
    driver->serial =
        (struct serial){&SERIAL_LIDAR, settings->lidar.port, out, settings->robot.patience_s};
    driver->stream.model = LDS_MODELS;
    return driver;
}

static const struct lds_request *request_for(const struct lds_model *model, enum step step)
{
    const struct lds_protocol *protocol = model->protocol;
    const struct lds_request *requests[STEP_COUNT] = {&protocol->stop, &protocol->identify,
                                                      &protocol->start, &protocol->reset};
    return requests[step];
}

static void send_request(struct lidar_driver *driver, const struct lds_request *request)
{
    serial_set_dtr(&driver->serial, request->dtr);
    serial_write(&driver->serial, request->bytes.at, request->bytes.count);
}

/* Begins the first step from `step` on that the model has. Returns false if it has none. */
static bool begin_step(struct lidar_driver *driver, enum step step, int64_t now_ns)
{
    for (; step < STEP_COUNT; step++) {
        const struct lds_request *request = request_for(driver->stream.model, step);
        if (request->wait_s > 0) {
            driver->step = step;
            driver->deadline_ns = now_ns + nanoseconds(request->wait_s);
            send_request(driver, request);
            return true;
        }
    }
    return false;
}

static void try_model(struct lidar_driver *driver, const struct lds_model *model, int64_t now_ns)
{
    driver->stream = (struct lds_stream){model};
    driver->found = false;
    driver->valid_packets = 0;
    driver->models_tried++;
    serial_set_baud(&driver->serial, model->baud);
    serial_discard_input(&driver->serial);
    begin_step(driver, STOP, now_ns);
}

static void begin_search(struct lidar_driver *driver, const struct lds_model *first, int64_t now_ns)
{
    driver->models_tried = driver->bytes_received = 0;
    driver->answered = NULL;
    try_model(driver, first, now_ns);
}

static void explain_failed_search(struct lidar_driver *driver, int64_t now_ns)
{
    if (driver->answered)
        serial_warn(&driver->serial, now_ns,
                    "the lidar answers like an %s, but sends no scans; check its model, its motor "
                    "and the power supply",
                    driver->answered->label);
    else if (driver->bytes_received)
        serial_warn(&driver->serial, now_ns,
                    "the lidar's port gives bytes, but no packets of a supported lidar; check "
                    "the setting lidar.port, the cable, and the list of models in robot.md");
    else
        serial_warn(&driver->serial, now_ns,
                    "the lidar is silent; check that it spins and that its cable is connected to "
                    "the adapter");
}

static void on_deadline(struct lidar_driver *driver, int64_t now_ns)
{
    const struct lds_model *model = driver->stream.model;
    if (driver->found) {
        serial_warn(&driver->serial, now_ns, "the %s has stopped sending; starting it again",
                    model->label);
        begin_search(driver, model, now_ns);
        return;
    }
    bool is_absent = driver->step == IDENTIFY && driver->answered != model;
    if (!is_absent && begin_step(driver, driver->step + 1, now_ns))
        return;
    const struct lds_model *next = &LDS_MODELS[(size_t)(model - LDS_MODELS + 1) % LDS_MODEL_COUNT];
    if (driver->models_tried < LDS_MODEL_COUNT) {
        try_model(driver, next, now_ns);
    } else {
        explain_failed_search(driver, now_ns);
        begin_search(driver, next, now_ns);
    }
}

static void match_identity(struct lidar_driver *driver, struct byte_array data)
{
    for (size_t i = 0; i < data.count; i++) {
        memmove(driver->last_bytes, driver->last_bytes + 1, LDS_HEAD_BYTES - 1);
        driver->last_bytes[LDS_HEAD_BYTES - 1] = data.at[i];
        if (driver->stream.model->protocol->is_identity(driver->last_bytes))
            driver->answered = driver->stream.model;
    }
}

static void count_packets(struct lidar_driver *driver, struct byte_array data, int64_t now_ns)
{
    struct lds_packet packet;
    while (lds_stream_next(&driver->stream, &data.at, &data.count, &packet)) {
        if (!driver->found && !packet.is_of_other_model &&
            ++driver->valid_packets == DETECTION_PACKETS) {
            driver->found = true;
            publish_event(driver->serial.out, now_ns, "info", "found an %s",
                          driver->stream.model->label);
        }
        if (driver->found)
            driver->deadline_ns = now_ns + nanoseconds(SILENCE_TIMEOUT_S);
    }
}

static void on_bytes(struct lidar_driver *driver, struct byte_array data, int64_t now_ns)
{
    driver->bytes_received += data.count;
    if (driver->step == IDENTIFY)
        match_identity(driver, data);
    else if (driver->step == START)
        count_packets(driver, data, now_ns);
    if (driver->found)
        publish(driver->serial.out,
                &(struct message){TOPIC_LIDAR_BYTES, now_ns,
                                  .lidar_bytes = {driver->stream.model->name, data}});
}

/* A full buffer means that this process was delayed. The age of the bytes is then unknown, so they
 * are discarded. */
static size_t read_fresh(struct lidar_driver *driver, uint8_t *bytes, int64_t now_ns)
{
    size_t count = serial_read(&driver->serial, bytes, READ_BYTES, now_ns);
    if (count < READ_BYTES - 1)
        return count;
    serial_discard_input(&driver->serial);
    return 0;
}

static void service(void *device, int64_t now_ns)
{
    struct lidar_driver *driver = device;
    if (now_ns < driver->read_ns)
        return;
    driver->read_ns = now_ns + nanoseconds(READ_PERIOD_S);
    if (serial_poll(&driver->serial, now_ns))
        begin_search(driver, driver->found ? driver->stream.model : LDS_MODELS, now_ns);
    uint8_t bytes[READ_BYTES];
    size_t count = read_fresh(driver, bytes, now_ns);
    if (count)
        on_bytes(driver, (struct byte_array){bytes, count}, now_ns);
    if (driver->serial.port && now_ns >= driver->deadline_ns)
        on_deadline(driver, now_ns);
}

static int prepare_wait(void *device, int *timeout_ms)
{
    const struct lidar_driver *driver = device;
    *timeout_ms = (int)min_d(*timeout_ms, ms_until(driver->read_ns));
    return -1;
}

static void on_core_message(void *device, const struct message *message)
{
    struct lidar_driver *driver = device;
    if (message->topic == TOPIC_SCAN)
        serial_mark_alive(&driver->serial, message->stamp_ns);
}

static void close_driver(void *device)
{
    struct lidar_driver *driver = device;
    /* A model that was not found yet may be starting, so it is stopped too. */
    send_request(driver, &driver->stream.model->protocol->stop);
    serial_close(&driver->serial);
    free(driver);
}

const struct device LIDAR_DEVICE = {open_driver,     prepare_wait, service,
                                    on_core_message, close_driver, TOPIC_BIT(LIDAR_BYTES)};
