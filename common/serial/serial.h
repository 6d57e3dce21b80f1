/* Serial ports for the lidar and the OpenCR motor board. A port is found by its USB id or its path,
 * locked against other users, and opened again after the device has been unplugged.
 *
 * libserialport only lists ports and their USB ids. All I/O uses POSIX termios, so that a
 * pseudo-terminal (from the emulator, or from socat) runs the same code as a real port.
 * No function blocks, except serial_close for about 50 ms at most. */
#pragma once
#include "common/messages/stage.h"

/* A type of device. */
struct serial_kind {
    const char *name;     /* for error messages */
    const char *setting;  /* the key of the setting that selects its port */
    const char *emulated; /* the name of the emulator's link in the run's bus folder */
    int vendor, product;  /* the USB id */
    int baud;             /* the rate that the port is opened with */
};
extern const struct serial_kind SERIAL_LIDAR, SERIAL_OPENCR;

/* The caller sets the first four fields and zeroes the rest. Release with serial_close. */
struct serial {
    const struct serial_kind *kind;
    const char *wanted;          /* "auto", "emulated" or a path */
    const struct publisher *out; /* receives the warnings, and `end` */
    double timeout_s;            /* the run ends if the device does not work for this long */

    char *port;                /* the device's path; NULL while the port is closed */
    int fd;                    /* valid only while the port is open */
    int64_t retry_ns;          /* the time of the next attempt to open the port */
    int64_t alive_ns;          /* the last time that the device worked */
    struct error last_warning; /* empty while the device works */
    bool gave_up;              /* `end` has been published */
};

/* Finds, opens, locks and configures the port (raw, 8N1). The port must be closed. */
bool serial_open(struct serial *serial, struct error *error);
/* Waits briefly for unsent output, then closes the port. Does nothing if it is closed. */
void serial_close(struct serial *serial);
/* Call this in every cycle. While the port is closed, it tries to open it four times a second, and
 * returns true when that has just succeeded. It calls serial_give_up once `timeout_s` has passed
 * without serial_mark_alive. */
bool serial_poll(struct serial *serial, int64_t now_ns);
/* Records that the device has delivered valid data, which restarts the timeout. */
void serial_mark_alive(struct serial *serial, int64_t now_ns);
/* Publishes a warning event, unless its text is the same as that of the last warning. */
void serial_warn(struct serial *serial, int64_t now_ns, const char *format, ...) PRINTF_LIKE(3);
/* Ends the run: publishes `end` once, with the last warning as the fault. */
void serial_give_up(struct serial *serial, int64_t now_ns);

/* Reads the bytes that have arrived, up to `capacity`, and returns their number. If the device has
 * been disconnected, it publishes a warning and closes the port. */
size_t serial_read(struct serial *serial, uint8_t *bytes, size_t capacity, int64_t now_ns);

/* The functions below do nothing on a closed port. They report no errors, because the next
 * serial_read detects a lost device. */

/* Queues bytes for sending. Bytes that do not fit into the kernel's buffer are dropped. */
void serial_write(struct serial *serial, const uint8_t *bytes, size_t count);
/* Drops the bytes that have arrived but have not been read. */
void serial_discard_input(struct serial *serial);
/* Changes the baud rate to 115200, 230400 or 460800. */
void serial_set_baud(struct serial *serial, int baud);
/* Raises or lowers the DTR modem line. The level stays after the port has been closed, unless
 * serial_set_baud is called later. */
void serial_set_dtr(struct serial *serial, bool raised);
