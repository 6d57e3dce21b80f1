/* The device's end of an emulated serial cable, built on a pseudo-terminal. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>

/* Set `link` and zero the rest. The cable starts unplugged. */
struct pty {
    char *link; /* path of the symbolic link that the driver opens */
    bool plugged;
    int master, slave;
};

/* Creates the pseudo-terminal and its link. Release with pty_unplug. */
bool pty_plug(struct pty *pty, struct error *error);
/* Closes the pseudo-terminal and removes its link. Does nothing if it is not plugged in. */
void pty_unplug(struct pty *pty);
/* Sends bytes without blocking. As on a real serial line, bytes that do not fit are lost. */
void pty_write(const struct pty *pty, const uint8_t *bytes, size_t count);
/* Reads up to `capacity` bytes without blocking, and returns how many it read. */
size_t pty_read(const struct pty *pty, uint8_t *bytes, size_t capacity);
/* Returns the baud rate that the driver set, if it is one that a supported device reacts to, or 0.
 */
int pty_baud(const struct pty *pty);
/* Returns whether the driver has raised DTR. A pseudo-terminal has no modem lines, so this reads
 * the flag HUPCL, which serial_set_dtr changes together with the line. */
bool pty_dtr(const struct pty *pty);
