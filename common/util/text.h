/* Parsing and checking of text from users: numbers, booleans, choices, spelling suggestions and
 * UTF-8. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Parses one finite number, which may have blanks around it. Returns false for any other text. */
bool parse_double(const char *text, double *value);
/* Parses exactly `count` finite numbers, separated by commas. */
bool parse_doubles(const char *text, double *values, size_t count);
/* Parses true/false, yes/no, on/off or 1/0, ignoring case. */
bool parse_bool(const char *text, bool *value);
/* Returns whether `word` is one of the `choices`, which are written as "a|b|c". */
bool is_one_of(const char *word, const char *choices);
/* Returns the Levenshtein distance between the first 63 characters of each text, ignoring case. */
size_t edit_distance(const char *a, const char *b);

/* Returns the size in bytes of the UTF-8 character at `text`, or 0 if it is malformed (RFC 3629).
 * `left` is the number of bytes available, and must be positive. */
size_t utf8_character_size(const char *text, size_t left);
/* Returns the length in bytes of the longest prefix that is valid UTF-8. */
size_t utf8_valid_length(const char *text, size_t size);
