/* Serialises values in little-endian CDR version 1, the wire format of ROS 2 messages. */
#pragma once
#include "common/util/list.h"

#include <stdint.h>

/* Starts zeroed. Release with free(cdr.at). */
struct cdr LIST_OF(uint8_t);

/* Empties the buffer and starts a message. */
void cdr_begin(struct cdr *cdr);
void cdr_put_byte(struct cdr *cdr, uint8_t value);
/* Also writes the length of a sequence, which comes before its items. */
void cdr_put_uint32(struct cdr *cdr, uint32_t value);
void cdr_put_float(struct cdr *cdr, float value);
/* Writes an array of fixed size, or consecutive fields. */
void cdr_put_doubles(struct cdr *cdr, const double *values, size_t count);
void cdr_put_string(struct cdr *cdr, const char *text);
