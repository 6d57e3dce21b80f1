#include "lidar_d/lidar_driver.h"

#include "common/serial/serial.h"
#include "common/util/clock.h"
#include "lidar_d/lds.h"

/* Waking for every packet would put 600 messages a second on the bus. */
#define READ_PERIOD_S 0.025
/* As the LDS-03's own driver does, start it again after this long without a packet. */
#define SILENCE_S 3.0
enum { PROOF_PACKETS = 5, READ_BYTES = 4096 };

struct command {
    uint8_t bytes[4];
    size_t count;
};
static const struct command STOP[LDS_MODEL_COUNT] = {
    [LDS01] = {{'e'}, 1}, [LDS03] = {{0xAA, 0x55, 0xF5, 0x0A}, 4}};

/* All three have the same USB id. Listen at both rates first, then try each way of starting. */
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

struct port {
    struct serial serial;
    const struct lds_model *model; /* NULL while probing */
    struct lds_stream streams[LDS_MODEL_COUNT];
    size_t probe, bytes_heard;
    int64_t read_ns, deadline_ns;
};

static void *open_port(const struct settings *settings, const struct publisher *out)
{
    if (!settings->robot.devices)
        return NULL;
    struct port *port = xcalloc(1, sizeof *port);
    port->serial =
        (struct serial){&SERIAL_LIDAR, settings->lidar.port, out, settings->robot.timeout_s};
    return port;
}

static void start_probe(struct port *port, size_t index, int64_t now_ns)
{
    const struct probe *probe = &PROBES[index];
    if (index == 0)
        port->bytes_heard = 0;
    port->model = NULL;
    port->probe = index;
    port->deadline_ns = now_ns + nanoseconds(probe->listen_s);
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++)
        port->streams[i] = (struct lds_stream){&LDS_MODELS[i]};
    serial_set_baud(&port->serial, probe->baud);
    serial_set_dtr(&port->serial, probe->dtr);
    serial_write(&port->serial, probe->command.bytes, probe->command.count);
}

static void probe_on(struct port *port, int64_t now_ns)
{
    bool exhausted = port->probe + 1 == COUNT_OF(PROBES);
    if (port->model)
        serial_warn(&port->serial, now_ns, "the %s has stopped sending; starting it again",
                    port->model->label);
    else if (exhausted && port->bytes_heard)
        serial_warn(&port->serial, now_ns,
                    "the lidar's port gives bytes, but no packets of an LDS-01, LDS-02 or "
                    "LDS-03; check lidar.port and the cable");
    else if (exhausted)
        serial_warn(&port->serial, now_ns,
                    "the lidar is silent; check that it spins, and its cable to the adapter");
    start_probe(port, port->model || exhausted ? 0 : port->probe + 1, now_ns);
}

static void recognise(struct port *port, size_t index, int64_t now_ns)
{
    port->model = &LDS_MODELS[index];
    if (index == LDS01) /* some spin from power-on, and the vendor starts even those */
        serial_write(&port->serial, (const uint8_t[]){'b'}, 1);
    publish_event(port->serial.out, now_ns, "info", "found an %s", port->model->label);
}

static void listen_as(struct port *port, size_t index, struct byte_array data, int64_t now_ns)
{
    struct lds_stream *stream = &port->streams[index];
    struct lds_packet packet;
    while (lds_stream_next(stream, &data.at, &data.count, &packet)) {
        if (!port->model && stream->packets >= PROOF_PACKETS)
            recognise(port, index, now_ns);
        if (port->model)
            port->deadline_ns = now_ns + nanoseconds(SILENCE_S);
    }
}

static void take_bytes(struct port *port, struct byte_array data, int64_t now_ns)
{
    port->bytes_heard += data.count;
    for (size_t i = 0; i < LDS_MODEL_COUNT; i++)
        if (port->model ? port->model == &LDS_MODELS[i]
                        : LDS_MODELS[i].baud == PROBES[port->probe].baud)
            listen_as(port, i, data, now_ns);
    if (port->model)
        publish(port->serial.out, &(struct message){TOPIC_LIDAR_BYTES, now_ns,
                                                    .lidar_bytes = {port->model->name, data}});
}

/* A full buffer means that we were held up, and nothing tells how old its bytes are. */
static size_t read_fresh(struct port *port, uint8_t *bytes, int64_t now_ns)
{
    size_t count = serial_read(&port->serial, bytes, READ_BYTES, now_ns);
    if (count < READ_BYTES - 1)
        return count;
    serial_discard_input(&port->serial);
    return 0;
}

static void service(void *device, int64_t now_ns)
{
    struct port *port = device;
    if (now_ns < port->read_ns)
        return;
    port->read_ns = now_ns + nanoseconds(READ_PERIOD_S);
    if (serial_poll(&port->serial, now_ns))
        start_probe(port, 0, now_ns);
    uint8_t bytes[READ_BYTES];
    size_t count = read_fresh(port, bytes, now_ns);
    if (count)
        take_bytes(port, (struct byte_array){bytes, count}, now_ns);
    if (port->serial.port && now_ns >= port->deadline_ns)
        probe_on(port, now_ns);
}

static int wait_on(void *device, int *timeout_ms)
{
    const struct port *port = device;
    *timeout_ms = (int)min_d(*timeout_ms, ms_until(port->read_ns));
    return -1;
}

static void note_scan(void *device, const struct message *message)
{
    struct port *port = device;
    if (message->topic == TOPIC_SCAN)
        serial_mark_alive(&port->serial, message->stamp_ns);
}

static void close_port(void *device)
{
    struct port *port = device;
    if (port->model) {
        const struct command *stop = &STOP[port->model - LDS_MODELS];
        serial_write(&port->serial, stop->bytes, stop->count);
    }
    serial_close(&port->serial);
    free(port);
}

const struct device LIDAR_DEVICE = {open_port, wait_on,    service,
                                    note_scan, close_port, TOPIC_BIT(LIDAR_BYTES)};
