/* Reads the captures of real lidars, which are in the folder `serial` of GRADEX_DATA. */
#pragma once
#include <stddef.h>
#include <stdint.h>

/* Returns the size of the capture, and points `*bytes` at it until the next call. Skips the test if
 * the file is missing. */
size_t read_capture(const char *name, const uint8_t **bytes);
