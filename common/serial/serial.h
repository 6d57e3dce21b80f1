/* A serial port that is found by its USB id or its path, locked, and opened again after an unplug.
 * Only closing may block, and briefly. */
#pragma once
#include "common/messages/stage.h"

struct serial_kind {
    const char *name, *setting;
    const char *emulated; /* the emulator's link in the run's bus folder */
    int vendor, product, baud;
};
extern const struct serial_kind SERIAL_LIDAR, SERIAL_OPENCR;

/* Fill in the first part and zero the rest. Release with serial_close. */
struct serial {
    const struct serial_kind *kind;
    const char *wanted;          /* "auto", "emulated" or a path */
    const struct publisher *out; /* for what a person should know */
    double timeout_s;            /* how long the device may be useless before the run ends */

    struct sp_port *port; /* NULL while closed */
    int fd;
    int64_t retry_ns, useful_ns;
    struct error complaint; /* the last one; empty while all is well */
    bool gave_up;
};

bool serial_open(struct serial *serial, struct error *error);
void serial_close(struct serial *serial);
/* Call on every turn. While the port is closed it tries now and then to open it, and returns true
 * when it just has. Publishes `end` once the patience has run out. */
bool serial_poll(struct serial *serial, int64_t now_ns);
/* The device has just done its job. */
void serial_mark_alive(struct serial *serial, int64_t now_ns);
/* Tells a person, unless it is the same complaint as last time. */
void serial_warn(struct serial *serial, int64_t now_ns, const char *format, ...) PRINTF_LIKE(3);
/* For a fault that waiting cannot mend: ends the run with the last complaint. */
void serial_give_up(struct serial *serial, int64_t now_ns);

/* Returns how many bytes had come. Closes the port if the device has gone. */
size_t serial_read(struct serial *serial, uint8_t *bytes, size_t most, int64_t now_ns);
/* These do nothing on a closed port, and leave a failure for the next read to find. */
void serial_write(struct serial *serial, const uint8_t *bytes, size_t count);
void serial_discard_input(struct serial *serial);
void serial_set_baud(struct serial *serial, int baud);
void serial_set_dtr(struct serial *serial, bool raised);
