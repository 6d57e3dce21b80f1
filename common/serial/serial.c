#include "common/serial/serial.h"

#include "common/bus/bus_folder.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <poll.h>
#include <stdarg.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define RETRY_PERIOD_S 0.25
/* A missing port is not reported for this long, because udev may still be setting it up. */
#define WARNING_DELAY_S 1.0
/* Time for the last command to be sent. Without a limit, close() waits 30 s for a dead device. */
enum { DRAIN_TIMEOUT_MS = 50 };
#define PTY_FOLDER "/dev/pts/"

const struct serial_kind SERIAL_LIDAR = {"lidar", "lidar.port", "lidar.tty",
                                         0x10c4,  0xea60,       115200};
/* The OpenCR's USB port ignores the baud rate, except that 1200 reboots the board. Never probe
 * other rates on it. */
const struct serial_kind SERIAL_OPENCR = {"OpenCR", "base.port", "opencr.tty",
                                          0x0483,   0x5740,      115200};

static bool has_usb_id(const struct sp_port *port, const struct serial_kind *kind)
{
    int vendor, product;
    return sp_get_port_usb_vid_pid(port, &vendor, &product) == SP_OK && vendor == kind->vendor &&
           product == kind->product;
}

/* The find_* functions return the device's path, which the caller frees, or NULL with an error. */
static char *find_by_usb_id(const struct serial_kind *kind, struct error *error)
{
    struct sp_port **ports = NULL;
    const char *matches[2];
    size_t count = 0;
    bool listed = sp_list_ports(&ports) == SP_OK;
    for (size_t i = 0; listed && ports[i] && count < COUNT_OF(matches); i++)
        if (has_usb_id(ports[i], kind))
            matches[count++] = sp_get_port_name(ports[i]);
    char *path = NULL;
    if (count == 1)
        path = xformat("%s", matches[0]);
    else if (count == 2)
        error_set(error, "%s and %s could both be the %s; choose one with --set %s=PATH",
                  matches[0], matches[1], kind->name, kind->setting);
    else
        error_set(error,
                  "no %s found: no serial port has the USB id %04x:%04x; check its cable and "
                  "power, or use --set %s=PATH",
                  kind->name, kind->vendor, kind->product, kind->setting);
    if (listed)
        sp_free_port_list(ports);
    return path;
}

/* Checks the device without opening it, because opening an unknown device can have side effects.
 * libserialport looks ports up in sysfs, which does not list pseudo-terminals. */
static bool check_device(const struct serial_kind *kind, const char *path, const char *device,
                         struct error *error)
{
    struct sp_port *port;
    if (sp_get_port_by_name(device, &port) != SP_OK)
        return strncmp(device, PTY_FOLDER, strlen(PTY_FOLDER)) == 0 ||
               fail(error, "%s is not a serial port; check the setting %s", path, kind->setting);
    const struct serial_kind *other = kind == &SERIAL_LIDAR ? &SERIAL_OPENCR : &SERIAL_LIDAR;
    bool swapped = has_usb_id(port, other);
    sp_free_port(port);
    return !swapped ||
           fail(error, "%s has the USB id of the %s, not of the %s; check the setting %s", path,
                other->name, kind->name, kind->setting);
}

/* Symbolic links are resolved on every attempt. libserialport 0.1.1 does not accept them, and a
 * link may point to another device after the cable is plugged in again. */
static char *find_by_path(const struct serial_kind *kind, const char *path, struct error *error)
{
    char *device = realpath(path, NULL);
    if (!device)
        error_set(error, "no %s at %s: %s; check its cable and the setting %s", kind->name, path,
                  strerror(errno), kind->setting);
    else if (check_device(kind, path, device, error))
        return device;
    free(device);
    return NULL;
}

static char *find_port(const struct serial *serial, struct error *error)
{
    if (strcmp(serial->wanted, "auto") == 0)
        return find_by_usb_id(serial->kind, error);
    if (strcmp(serial->wanted, "emulated") != 0)
        return find_by_path(serial->kind, serial->wanted, error);
    char *folder = bus_folder_find(NULL, error);
    if (!folder)
        return NULL;
    char *link = xformat("%s/%s", folder, serial->kind->emulated);
    char *device = find_by_path(serial->kind, link, error);
    free(link);
    free(folder);
    return device;
}

static void describe_open_error(const struct serial *serial, int cause, struct error *error)
{
    const char *advice = "unplug it and plug it in again";
    bool busy = cause == EBUSY || cause == EWOULDBLOCK;
    if (cause == EACCES || cause == EPERM)
        advice = "run `sudo adduser $USER dialout`, then log in again";
    else if (busy)
        advice = "stop any other gradex run, ROS node or ModemManager";
    error_set(error, "cannot open the %s at %s: %s; %s", serial->kind->name, serial->port,
              busy ? "another program is using it" : strerror(cause), advice);
}

static speed_t termios_speed(int baud)
{
    assert(baud == 115200 || baud == 230400 || baud == 460800); /* those of the supported devices */
    return baud == 460800 ? B460800 : baud == 230400 ? B230400 : B115200;
}

/* Sets raw mode with 8 data bits, no parity, 1 stop bit and no flow control. XON/XOFF flow control
 * would remove the bytes 0x11 and 0x13 from the data. DTR and RTS keep their levels: the kernel
 * raises both when the port opens, and HUPCL lowers them when it closes. */
static bool configure(int fd, int baud)
{
    struct termios modes;
    if (tcgetattr(fd, &modes) != 0)
        return false;
    modes.c_iflag = IGNPAR; /* drop bytes with framing errors */
    modes.c_oflag = 0;
    modes.c_lflag = 0;
    modes.c_cflag = CS8 | CLOCAL | CREAD | HUPCL;
    modes.c_cc[VMIN] = 0;
    modes.c_cc[VTIME] = 0;
    speed_t speed = termios_speed(baud);
    return cfsetispeed(&modes, speed) == 0 && cfsetospeed(&modes, speed) == 0 &&
           tcsetattr(fd, TCSANOW, &modes) == 0;
}

/* Closes the port without touching its queues, which another process may be using. */
static void release_port(struct serial *serial)
{
    if (serial->fd >= 0)
        close(serial->fd);
    free(serial->port);
    serial->port = NULL;
}

bool serial_open(struct serial *serial, struct error *error)
{
    assert(!serial->port);
    serial->port = find_port(serial, error);
    if (!serial->port)
        return false;
    serial->fd = open(serial->port, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (serial->fd >= 0 && flock(serial->fd, LOCK_EX | LOCK_NB) == 0 &&
        configure(serial->fd, serial->kind->baud)) {
        serial_discard_input(serial);
        return true;
    }
    describe_open_error(serial, errno, error);
    release_port(serial);
    return false;
}

static bool has_unsent_output(int fd)
{
    int count;
    return ioctl(fd, TIOCOUTQ, &count) == 0 && count > 0;
}

void serial_close(struct serial *serial)
{
    if (!serial->port)
        return;
    for (int ms = 0; ms <= DRAIN_TIMEOUT_MS && has_unsent_output(serial->fd); ms++) {
        if (ms == DRAIN_TIMEOUT_MS)
            tcflush(serial->fd, TCOFLUSH);
        poll(NULL, 0, 1);
    }
    release_port(serial);
}

void serial_warn(struct serial *serial, int64_t now_ns, const char *format, ...)
{
    struct error warning;
    va_list args;
    va_start(args, format);
    vsnprintf(warning.text, sizeof warning.text, format, args);
    va_end(args);
    if (strcmp(warning.text, serial->last_warning.text) != 0)
        publish_event(serial->out, now_ns, "warning", "%s", warning.text);
    serial->last_warning = warning;
}

void serial_give_up(struct serial *serial, int64_t now_ns)
{
    struct error fault = serial->last_warning;
    if (!*fault.text)
        error_set(&fault, "the %s has not worked for %g s; run `gradex doctor` to find the cause",
                  serial->kind->name, serial->timeout_s);
    if (!serial->gave_up)
        publish(serial->out, &(struct message){TOPIC_END, now_ns, .end = {fault.text}});
    serial->gave_up = true;
}

void serial_mark_alive(struct serial *serial, int64_t now_ns)
{
    if (*serial->last_warning.text)
        publish_event(serial->out, now_ns, "info", "the %s works again", serial->kind->name);
    *serial->last_warning.text = '\0';
    serial->alive_ns = now_ns;
    serial->gave_up = false;
}

bool serial_poll(struct serial *serial, int64_t now_ns)
{
    if (!serial->alive_ns)
        serial->alive_ns = now_ns;
    if (seconds(now_ns - serial->alive_ns) > serial->timeout_s)
        serial_give_up(serial, now_ns);
    if (serial->port || now_ns < serial->retry_ns)
        return false;
    serial->retry_ns = now_ns + nanoseconds(RETRY_PERIOD_S);
    struct error error;
    if (serial_open(serial, &error))
        return true;
    if (seconds(now_ns - serial->alive_ns) >= WARNING_DELAY_S)
        serial_warn(serial, now_ns, "%s", error.text);
    return false;
}

/* read() returns 0 both when no data has arrived and after a hang-up, such as an unplugged cable.
 * After a hang-up, this ioctl fails. */
static bool is_connected(int fd)
{
    int count;
    return ioctl(fd, FIONREAD, &count) == 0;
}

size_t serial_read(struct serial *serial, uint8_t *bytes, size_t capacity, int64_t now_ns)
{
    if (!serial->port)
        return 0;
    ssize_t count = read(serial->fd, bytes, capacity);
    if (count > 0)
        return (size_t)count;
    bool no_data = count == 0 || errno == EAGAIN;
    if (no_data && is_connected(serial->fd))
        return 0;
    serial_warn(serial, now_ns, "the %s at %s is disconnected; waiting for it to come back",
                serial->kind->name, serial->port);
    serial_close(serial);
    return 0;
}

void serial_write(struct serial *serial, const uint8_t *bytes, size_t count)
{
    if (!serial->port || !count)
        return;
    ssize_t written = write(serial->fd, bytes, count);
    (void)written; /* the next read detects a lost device */
}

void serial_discard_input(struct serial *serial)
{
    if (serial->port)
        tcflush(serial->fd, TCIFLUSH);
}

void serial_set_baud(struct serial *serial, int baud)
{
    if (serial->port)
        configure(serial->fd, baud);
}

void serial_set_dtr(struct serial *serial, bool raised)
{
    struct termios modes;
    if (!serial->port || tcgetattr(serial->fd, &modes) != 0)
        return;
    /* HUPCL would lower DTR when the port closes, and so start the motor of an RPLIDAR A1. */
    modes.c_cflag = raised ? modes.c_cflag & ~(tcflag_t)HUPCL : modes.c_cflag | HUPCL;
    tcsetattr(serial->fd, TCSANOW, &modes);
    /* This fails harmlessly on a pseudo-terminal, which has no modem lines. */
    int line = TIOCM_DTR;
    ioctl(serial->fd, raised ? TIOCMBIS : TIOCMBIC, &line);
}
