/* An OpenCR: its packet engine, with the faults of the real one, in front of the firmware. */
#pragma once
#include "common/serial/serial_bytes.h"
#include "tools/sim/emulator/firmware.h"

/* Fill in the wiring, zero the rest, and boot it. */
struct board_unit {
    struct wiring wiring;
    struct firmware firmware;
    struct rx_buffer input;  /* for the caller to fill */
    struct rx_buffer output; /* for the caller to empty */
    struct rx_buffer held;   /* a reply that waits for a calibration */
    bool loses_next;
};

void board_unit_boot(struct board_unit *board, int64_t now_ns);
/* Runs the main loop until no whole request is left. */
void board_unit_advance(struct board_unit *board, int64_t now_ns);
