/* The device's end of an emulated serial cable. */
#pragma once
#include "common/util/error.h"

#include <stdint.h>

/* Fill in `link` and zero the rest; it starts unplugged. */
struct pty {
    char *link; /* where the driver finds the other end */
    bool plugged;
    int master, slave;
};

bool pty_plug(struct pty *pty, struct error *error);
void pty_unplug(struct pty *pty);
/* As on a real line, what nobody takes is lost. */
void pty_write(const struct pty *pty, const uint8_t *bytes, size_t count);
size_t pty_read(const struct pty *pty, uint8_t *bytes, size_t most);
/* The rate that the driver chose, if it is one that matters to a device; otherwise 0. */
int pty_baud(const struct pty *pty);
