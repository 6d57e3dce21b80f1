/* Test vectors for the serial protocols, written in hexadecimal as in a datasheet. Both the
 * decoders and the emulated devices are tested against them. */
#pragma once
#include "common/serial/serial_bytes.h"

/* Parses text such as "FF FF 19x00 CE", where 19x00 means 19 zero bytes. */
struct rx_buffer hex(const char *text);

/* Fails the test unless the `size` bytes equal the hexadecimal `text`. */
#define assert_bytes(bytes, size, text)                                                            \
    do {                                                                                           \
        struct rx_buffer wanted_ = hex(text);                                                      \
        assert_int_equal(size, wanted_.count);                                                     \
        assert_memory_equal(bytes, wanted_.at, wanted_.count);                                     \
    } while (0)

/* From the Hitachi-LG datasheet. */
#define LDS01_VECTOR                                                                               \
    "FA A1 C3 0B B0 22 8B 00 00 00 2C 30 89 00 00 00 42 27 8A 00 00 00 3C 21 8C 00 00 00 C6 0E "   \
    "98 00 00 00 3F 16 A4 00 00 00 13 13"
/* From LDROBOT's LD06 manual, and from a real LD06. */
#define LDS02_VECTOR                                                                               \
    "54 2C 68 08 AB 7E E0 00 E4 DC 00 E2 D9 00 E5 D5 00 E3 D3 00 E4 D0 00 E9 CD 00 E4 CA 00 E2 "   \
    "C7 00 E9 C5 00 E5 C2 00 E5 C0 00 E5 BE 82 3A 1A 50"
#define LDS02_ACROSS_ZERO                                                                          \
    "54 2C 0D 0E 19 8C 07 0E D6 07 0E DB 17 0E D6 17 0E D5 17 0E D4 26 0E D5 94 0E D8 84 0E DC "   \
    "36 0E D8 36 0E D2 55 0E D2 55 0E D3 D1 02 28 43 DD"
/* From a real COIN-D4. The packet that starts a revolution is synthetic. */
#define LDS03_VECTOR                                                                               \
    "AA 55 00 19 CB 6F 77 76 87 55 50 03 00 2C 2B 0A 38 57 0A 74 8F 0A 88 9B 0A 14 B3 0A 60 C6 "   \
    "0A AC C1 0A 68 B1 0A 68 9D 0A 78 8D 0A 88 81 0A 98 79 0A 98 75 0A 84 6D 0A 90 65 0A A4 4D "   \
    "0A A8 41 0A AC 3D 0A D4 35 0A E8 29 0A 14 22 0A B8 A5 0A A8 CE 0A F4 E6 0A"
#define LDS03_TURN_START "AA 55 C9 01 01 00 01 00 62 5B A0 A1 0F"
/* Two RPLIDAR samples from the tests of github.com/yura/rplidar: 284 mm at 5.203 degrees, and
 * 285.25 mm at 6.484 degrees. */
#define RPLIDAR_SAMPLES "3E 9B 02 70 04 3E 3F 03 75 04"

/* Requests that Dynamixel2Arduino, the OpenCR's protocol library, accepts, and its replies. */
#define OPENCR_PING "FF FF FD 00 C8 03 00 01 3B FA"
#define OPENCR_PONG "FF FF FD 00 C8 07 00 55 00 00 50 05 4C B7"
#define OPENCR_READ_MODEL "FF FF FD 00 C8 07 00 02 00 00 0A 00 BC 73"
#define OPENCR_BURGER "FF FF FD 00 C8 0E 00 55 00 00 50 01 00 00 00 05 C8 00 02 85 9E"
#define OPENCR_BEAT "FF FF FD 00 C8 06 00 03 13 00 01 37 A7"
#define OPENCR_WRITTEN "FF FF FD 00 C8 04 00 55 00 19 2D"
#define OPENCR_DRIVE "FF FF FD 00 C8 1D 00 03 96 00 0A 19x00 CE FF FF FF 64 8B"
#define OPENCR_READ_BLOCK "FF FF FD 00 C8 07 00 02 0A 00 AC 00 B6 2F"
#define OPENCR_READ_TICKS "FF FF FD 00 C8 07 00 02 88 00 08 00 83 5F"
#define OPENCR_TICKS "FF FF FD 00 C8 0D 00 55 00 18 FC FF FF FD FD 07 00 00 8C B0"
#define OPENCR_CORRUPT_TICKS "FF FF FD 00 C8 0D 00 55 00 18 FC FF FF FD FD FD FD FD C5 30"
