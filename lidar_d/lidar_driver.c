#include "lidar_d/lidar_driver.h"

#include "common/serial/serial.h"
#include "common/util/clock.h"
#include "lidar_d/lds.h"

#include <assert.h>

/* The port is read in batches. One message per packet would put 600 messages a second on the
 * bus. */
#define READ_PERIOD_S 0.025
/* The lidar is restarted after this long without a packet, as the LDS-03's own driver does. */
#define SILENCE_TIMEOUT_S 3.0
/* Noise sometimes passes an 8-bit checksum, so several valid packets are needed to detect a
 * model. */
enum { DETECTION_PACKETS = 5 };
enum { READ_BYTES = 4096 };

struct command {
    uint8_t bytes[4];
    size_t count;
};
static const struct command STOP[LDS_MODEL_COUNT] = {
    [LDS01] = {{'e'}, 1}, [LDS03] = {{0xAA, 0x55, 0xF5, 0x0A}, 4}};

/* All three models have the same USB id. The driver first listens at both baud rates, then sends
 * the LDS-01's start command, and then stops and starts an LDS-03. */
static const struct probe {
    int baud;
    bool dtr;
    struct command command;
    double listen_s;
} PROBES[] = {
    {115200, true, {{0}, 0}, 0.3},
    {230400, true, {{0}, 0}, 0.2},
    {230400, true, {{'b'}, 1}, 0.4},
    {230400, false, {{0xAA, 0x55, 0xF5, 0x0A}, 4}, 1.0},
    {230400, false, {{0xAA, 0x55, 0xF0, 0x0F}, 4}, 3.0},
};

struct lidar_driver {
    struct serial serial;
    const struct lds_model *model; /* NULL while probing */
    struct lds_stream streams[LDS_MODEL_COUNT];
    size_t probe, bytes_received;
    int64_t read_ns, deadline_ns;
};

static void *open_driver(const struct settings *settings, const struct publisher *out)
{
    if (!settings->robot.devices)
        return NULL;
    struct lidar_driver *driver = xcalloc(1, sizeof *driver);
    driver->serial =
        (struct serial){&SERIAL_LIDAR, settings->lidar.port, out, settings->robot.patience_s};
    return driver;
}

static void start_probe(struct lidar_driver *driver, size_t index, int64_t now_ns)
{
    assert(index < COUNT_OF(PROBES));
    const struct probe *probe = &PROBES[index];
    if (index == 0)
        driver->bytes_received = 0;
    driver->model = NULL;
    driver->probe = index;
    driver->deadline_ns = now_ns + nanoseconds(probe->listen_s);
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++)
        driver->streams[i] = (struct lds_stream){&LDS_MODELS[i]};
    serial_set_baud(&driver->serial, probe->baud);
    serial_set_dtr(&driver->serial, probe->dtr);
    serial_write(&driver->serial, probe->command.bytes, probe->command.count);
}

static void next_probe(struct lidar_driver *driver, int64_t now_ns)
{
    bool exhausted = driver->probe + 1 == COUNT_OF(PROBES);
    if (driver->model)
        serial_warn(&driver->serial, now_ns, "the %s has stopped sending; starting it again",
                    driver->model->label);
    else if (exhausted && driver->bytes_received)
        serial_warn(&driver->serial, now_ns,
                    "the lidar's port gives bytes, but no packets of an LDS-01, LDS-02 or "
                    "LDS-03; check the setting lidar.port and the cable");
    else if (exhausted)
        serial_warn(&driver->serial, now_ns,
                    "the lidar is silent; check that it spins and that its cable is connected to "
                    "the adapter");
    start_probe(driver, driver->model || exhausted ? 0 : driver->probe + 1, now_ns);
}

static void select_model(struct lidar_driver *driver, size_t index, int64_t now_ns)
{
    driver->model = &LDS_MODELS[index];
    /* Some units spin from power-on, but the vendor's driver starts those too. */
    if (index == LDS01)
        serial_write(&driver->serial, (const uint8_t[]){'b'}, 1);
    publish_event(driver->serial.out, now_ns, "info", "found an %s", driver->model->label);
}

static void parse_as_model(struct lidar_driver *driver, size_t index, struct byte_array data,
                           int64_t now_ns)
{
    struct lds_stream *stream = &driver->streams[index];
    struct lds_packet packet;
    while (lds_stream_next(stream, &data.at, &data.count, &packet)) {
        if (!driver->model && stream->packets >= DETECTION_PACKETS)
            select_model(driver, index, now_ns);
        if (driver->model)
            driver->deadline_ns = now_ns + nanoseconds(SILENCE_TIMEOUT_S);
    }
}

static void on_bytes(struct lidar_driver *driver, struct byte_array data, int64_t now_ns)
{
    driver->bytes_received += data.count;
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++) {
        bool candidate = driver->model ? driver->model == &LDS_MODELS[i]
                                       : LDS_MODELS[i].baud == PROBES[driver->probe].baud;
        if (candidate)
            parse_as_model(driver, i, data, now_ns);
    }
    if (driver->model)
        publish(driver->serial.out, &(struct message){TOPIC_LIDAR_BYTES, now_ns,
                                                      .lidar_bytes = {driver->model->name, data}});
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
        start_probe(driver, 0, now_ns);
    uint8_t bytes[READ_BYTES];
    size_t count = read_fresh(driver, bytes, now_ns);
    if (count)
        on_bytes(driver, (struct byte_array){bytes, count}, now_ns);
    if (driver->serial.port && now_ns >= driver->deadline_ns)
        next_probe(driver, now_ns);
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
    if (driver->model) {
        const struct command *stop = &STOP[driver->model - LDS_MODELS];
        serial_write(&driver->serial, stop->bytes, stop->count);
    }
    serial_close(&driver->serial);
    free(driver);
}

const struct device LIDAR_DEVICE = {open_driver,     prepare_wait, service,
                                    on_core_message, close_driver, TOPIC_BIT(LIDAR_BYTES)};
