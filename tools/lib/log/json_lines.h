/* Messages as JSON, one object a line. */
#pragma once
#include "common/bus/bus.h"

#include <stdio.h>

/* The topic, then every key of the payload, known to us or not. Bytes become base64, and a number
 * that is not finite becomes null. A payload that is not a msgpack map gives the key `error`. */
void json_line_write(const struct frame *frame, FILE *out);
