/* Emulates the serial side of an OpenCR motor board: DYNAMIXEL Protocol 2.0, including the bugs of
 * the real board. firmware.h emulates what the requests control. */
#pragma once
#include "common/serial/serial_bytes.h"
#include "tools/sim/emulator/firmware.h"

/* Set `hardware`, zero the rest, and call fake_opencr_boot. */
struct fake_opencr {
    struct board_hardware hardware;
    struct firmware firmware;
    struct rx_buffer input;         /* bytes from the driver; the caller adds them */
    struct rx_buffer output;        /* bytes for the driver; the caller removes them */
    struct rx_buffer pending_reply; /* held back while a calibration runs */
    bool drop_next_request;         /* the real board loses the request after a byte-stuffed one */
};

/* Resets everything except the hardware description, and boots the firmware at `now_ns`. */
void fake_opencr_boot(struct fake_opencr *board, int64_t now_ns);
/* Runs the board's main loop until no complete request is left, or the firmware is busy. */
void fake_opencr_advance(struct fake_opencr *board, int64_t now_ns);
