/* Writing JSON. */
#pragma once
#include <stddef.h>
#include <stdio.h>

/* Quoted, and safe inside an HTML script too. Bytes that are not UTF-8 become U+FFFD. */
void json_write_bytes(const char *text, size_t size, FILE *out);
void json_write_text(const char *text, FILE *out);
