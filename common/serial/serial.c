#include "common/serial/serial.h"

#include "common/bus/bus_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <poll.h>
#include <stdarg.h>
#include <string.h>
#include <sys/file.h>

#define RETRY_S 0.25
/* A port that is still being created, or given its permissions by udev, is no news. */
#define GRACE_S 1.0
/* Time for a last command to leave. Left to itself, closing waits 30 s for a dead device. */
enum { LAST_WORDS_MS = 50 };

const struct serial_kind SERIAL_LIDAR = {"lidar", "lidar.port", "lidar.tty",
                                         0x10c4,  0xea60,       115200};
/* USB ignores the rate, but 1200 would reboot the board: never try others. The stock host's
 * 1000000 is not in libserialport's table, and would need an ioctl that qemu-user lacks. */
const struct serial_kind SERIAL_OPENCR = {"OpenCR", "base.port", "opencr.tty",
                                          0x0483,   0x5740,      115200};

/* Only libserialport calls into serial_pty.c, so the linker needs another reason to keep it. */
extern const bool SERIAL_TAKES_PTYS;
__attribute__((used)) static const bool *const KEEP_PTYS = &SERIAL_TAKES_PTYS;

static bool has_usb_id(const struct sp_port *port, const struct serial_kind *kind)
{
    int vendor, product;
    return sp_get_port_usb_vid_pid(port, &vendor, &product) == SP_OK && vendor == kind->vendor &&
           product == kind->product;
}

static bool find_by_usb_id(const struct serial_kind *kind, struct sp_port **found,
                           struct error *error)
{
    struct sp_port **ports = NULL, *matches[2];
    size_t count = 0;
    bool listed = sp_list_ports(&ports) == SP_OK;
    for (size_t i = 0; listed && ports[i] && count < 2; i++)
        if (has_usb_id(ports[i], kind))
            matches[count++] = ports[i];
    bool ok = count == 1 && sp_copy_port(matches[0], found) == SP_OK;
    if (count == 2)
        error_set(error, "%s and %s could both be the %s; name one with --set %s=PATH",
                  sp_get_port_name(matches[0]), sp_get_port_name(matches[1]), kind->name,
                  kind->setting);
    else if (!ok)
        error_set(error,
                  "no %s found: no serial port has the USB id %04x:%04x; check its cable and "
                  "power, or --set %s=PATH",
                  kind->name, kind->vendor, kind->product, kind->setting);
    if (listed)
        sp_free_port_list(ports);
    return ok;
}

/* libserialport 0.1.1 refuses links, and a link may point elsewhere after a replug. */
static bool find_by_path(const struct serial_kind *kind, const char *path, struct sp_port **found,
                         struct error *error)
{
    char *real = realpath(path, NULL);
    if (!real)
        return fail(error, "no %s at %s: %s; check its cable, or mend %s", kind->name, path,
                    strerror(errno), kind->setting);
    bool ok = sp_get_port_by_name(real, found) == SP_OK;
    free(real);
    if (!ok)
        return fail(error, "%s is not a serial port; mend %s", path, kind->setting);
    const struct serial_kind *other = kind == &SERIAL_LIDAR ? &SERIAL_OPENCR : &SERIAL_LIDAR;
    if (!has_usb_id(*found, other))
        return true;
    sp_free_port(*found);
    return fail(error, "%s has the USB id of the %s, not of the %s; mend %s", path, other->name,
                kind->name, kind->setting);
}

static bool find(const struct serial *serial, struct sp_port **found, struct error *error)
{
    if (strcmp(serial->wanted, "auto") == 0)
        return find_by_usb_id(serial->kind, found, error);
    if (strcmp(serial->wanted, "emulated") != 0)
        return find_by_path(serial->kind, serial->wanted, found, error);
    char *folder = bus_folder_find(NULL, error);
    if (!folder)
        return false;
    char *path = xformat("%s/%s", folder, serial->kind->emulated);
    bool ok = find_by_path(serial->kind, path, found, error);
    free(path);
    free(folder);
    return ok;
}

static bool explain(const struct serial *serial, int cause, struct error *error)
{
    const char *mend = "unplug it and plug it in again";
    bool busy = cause == EBUSY || cause == EWOULDBLOCK;
    if (cause == EACCES || cause == EPERM)
        mend = "run `sudo adduser $USER dialout`, then log in again";
    else if (busy)
        mend = "stop any other gradex run, ROS node or ModemManager";
    return fail(error, "cannot open the %s at %s: %s; %s", serial->kind->name,
                sp_get_port_name(serial->port),
                busy ? "another program is using it" : strerror(cause), mend);
}

/* Without the last call, XON/XOFF would swallow the bytes 0x11 and 0x13. */
static bool configure(struct sp_port *port, int baud)
{
    return sp_set_baudrate(port, baud) == SP_OK && sp_set_bits(port, 8) == SP_OK &&
           sp_set_parity(port, SP_PARITY_NONE) == SP_OK && sp_set_stopbits(port, 1) == SP_OK &&
           sp_set_flowcontrol(port, SP_FLOWCONTROL_NONE) == SP_OK;
}

bool serial_open(struct serial *serial, struct error *error)
{
    struct sp_port *port;
    if (!find(serial, &port, error))
        return false;
    serial->port = port;
    bool ok = sp_open(port, SP_MODE_READ_WRITE) == SP_OK &&
              sp_get_port_handle(port, &serial->fd) == SP_OK &&
              fcntl(serial->fd, F_SETFD, FD_CLOEXEC) == 0 &&
              flock(serial->fd, LOCK_EX | LOCK_NB) == 0 && configure(port, serial->kind->baud);
    if (ok) {
        serial_discard_input(serial);
        return true;
    }
    explain(serial, errno, error);
    serial_close(serial);
    return false;
}

void serial_close(struct serial *serial)
{
    if (!serial->port)
        return;
    for (int ms = 0; sp_output_waiting(serial->port) > 0 && ms <= LAST_WORDS_MS; ms++) {
        if (ms == LAST_WORDS_MS)
            sp_flush(serial->port, SP_BUF_OUTPUT);
        poll(NULL, 0, 1);
    }
    sp_close(serial->port);
    sp_free_port(serial->port);
    serial->port = NULL;
}

void serial_warn(struct serial *serial, int64_t now_ns, const char *format, ...)
{
    struct error complaint;
    va_list args;
    va_start(args, format);
    vsnprintf(complaint.text, sizeof complaint.text, format, args);
    va_end(args);
    if (strcmp(complaint.text, serial->complaint.text) != 0)
        publish_event(serial->out, now_ns, "warning", "%s", complaint.text);
    serial->complaint = complaint;
}

void serial_give_up(struct serial *serial, int64_t now_ns)
{
    struct error fault = serial->complaint;
    if (!*fault.text)
        error_set(&fault, "the %s has been of no use for %g s; `gradex doctor` may say why",
                  serial->kind->name, serial->timeout_s);
    if (!serial->gave_up)
        publish(serial->out, &(struct message){TOPIC_END, now_ns, .end = {fault.text}});
    serial->gave_up = true;
}

void serial_mark_alive(struct serial *serial, int64_t now_ns)
{
    if (*serial->complaint.text)
        publish_event(serial->out, now_ns, "info", "the %s works again", serial->kind->name);
    *serial->complaint.text = '\0';
    serial->useful_ns = now_ns;
    serial->gave_up = false;
}

bool serial_poll(struct serial *serial, int64_t now_ns)
{
    if (!serial->useful_ns)
        serial->useful_ns = now_ns;
    if (seconds(now_ns - serial->useful_ns) > serial->timeout_s)
        serial_give_up(serial, now_ns);
    if (serial->port || now_ns < serial->retry_ns)
        return false;
    serial->retry_ns = now_ns + nanoseconds(RETRY_S);
    struct error error;
    if (serial_open(serial, &error))
        return true;
    if (seconds(now_ns - serial->useful_ns) >= GRACE_S)
        serial_warn(serial, now_ns, "%s", error.text);
    return false;
}

size_t serial_read(struct serial *serial, uint8_t *bytes, size_t most, int64_t now_ns)
{
    if (!serial->port)
        return 0;
    /* A read takes the end of the file for "nothing yet"; only the second call tells them apart. */
    int count = sp_nonblocking_read(serial->port, bytes, most);
    if (count > 0 || (count == 0 && sp_input_waiting(serial->port) >= 0))
        return (size_t)count;
    serial_warn(serial, now_ns, "the %s at %s has gone; waiting for it to come back",
                serial->kind->name, sp_get_port_name(serial->port));
    serial_close(serial);
    return 0;
}

void serial_write(struct serial *serial, const uint8_t *bytes, size_t count)
{
    if (serial->port && count)
        sp_nonblocking_write(serial->port, bytes, count);
}

void serial_discard_input(struct serial *serial)
{
    if (serial->port)
        sp_flush(serial->port, SP_BUF_INPUT);
}

void serial_set_baud(struct serial *serial, int baud)
{
    if (serial->port)
        sp_set_baudrate(serial->port, baud);
}

void serial_set_dtr(struct serial *serial, bool raised)
{
    if (serial->port)
        sp_set_dtr(serial->port, raised ? SP_DTR_ON : SP_DTR_OFF);
}
