#include "tools/sim/emulator/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

/* Turns off the echo of a new terminal. As on a real port, XON/XOFF flow control stays on until the
 * driver turns it off. */
static bool make_raw(int fd)
{
    struct termios modes;
    if (tcgetattr(fd, &modes) != 0)
        return false;
    cfmakeraw(&modes);
    modes.c_iflag |= IXON;
    return tcsetattr(fd, TCSANOW, &modes) == 0;
}

/* The driver's end is also kept open here. Otherwise I/O on the device's end would fail whenever no
 * driver has the port open. */
bool pty_plug(struct pty *pty, struct error *error)
{
    char name[64];
    pty->plugged = true;
    pty->slave = -1;
    pty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (pty->master >= 0 && unlockpt(pty->master) == 0 &&
        ptsname_r(pty->master, name, sizeof name) == 0)
        pty->slave = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (pty->slave >= 0 && make_raw(pty->slave) && symlink(name, pty->link) == 0)
        return true;
    error_set(error, "cannot make a pseudo-terminal at %s: %s; is /dev/pts mounted?", pty->link,
              strerror(errno));
    pty_unplug(pty);
    return false;
}

void pty_unplug(struct pty *pty)
{
    if (!pty->plugged)
        return;
    unlink(pty->link);
    close(pty->slave);
    close(pty->master);
    pty->plugged = false;
}

void pty_write(const struct pty *pty, const uint8_t *bytes, size_t count)
{
    for (ssize_t sent; pty->plugged && count && (sent = write(pty->master, bytes, count)) > 0;) {
        bytes += sent;
        count -= (size_t)sent;
    }
}

size_t pty_read(const struct pty *pty, uint8_t *bytes, size_t capacity)
{
    ssize_t count = pty->plugged ? read(pty->master, bytes, capacity) : 0;
    return count > 0 ? (size_t)count : 0;
}

int pty_baud(const struct pty *pty)
{
    struct termios modes;
    speed_t speed = pty->plugged && tcgetattr(pty->master, &modes) == 0 ? cfgetospeed(&modes) : B0;
    const speed_t speeds[] = {B1200, B115200, B230400, B460800};
    const int bauds[] = {1200, 115200, 230400, 460800};
    for (size_t i = 0; i < sizeof speeds / sizeof *speeds; i++)
        if (speed == speeds[i])
            return bauds[i];
    return 0;
}

bool pty_dtr(const struct pty *pty)
{
    struct termios modes;
    return pty->plugged && tcgetattr(pty->master, &modes) == 0 && !(modes.c_cflag & HUPCL);
}
