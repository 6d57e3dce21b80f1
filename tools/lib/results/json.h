/* Writes strings as JSON (RFC 8259). Callers write numbers and punctuation with fprintf. */
#pragma once
#include <stddef.h>
#include <stdio.h>

/* Writes `size` bytes as a quoted string that is also safe inside an HTML script element. Bytes
 * that are not valid UTF-8 become U+FFFD. */
void json_write_bytes(const char *text, size_t size, FILE *out);
/* Like json_write_bytes, for a string that ends with NUL. */
void json_write_text(const char *text, FILE *out);
