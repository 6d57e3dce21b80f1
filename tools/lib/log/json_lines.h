/* Prints bus messages in the JSON Lines format: one JSON object on each line. */
#pragma once
#include "common/bus/bus.h"

#include <stdio.h>

/* Writes the topic and every key of the payload, including unknown keys. Bytes become base64, and
 * NaN and infinity become null. If the payload is not a msgpack map, the key `error` says why. */
void json_lines_write(const struct frame *frame, FILE *out);
