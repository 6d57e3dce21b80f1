/* Reading what people type. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* The whole text must be one finite number; blanks around it are allowed. */
bool parse_real(const char *text, double *value);
/* Exactly `count` numbers with commas between them. */
bool parse_doubles(const char *text, double *values, size_t count);
/* true/false, yes/no, on/off or 1/0, in any case. */
bool parse_switch(const char *text, bool *value);
/* Whether `word` is one of "a|b|c". */
bool is_one_of(const char *word, const char *choices);
/* Levenshtein's distance, ignoring case, over the first 63 characters. */
size_t edit_distance(const char *a, const char *b);

/* The bytes of the well-formed character at `text`, which has `left` > 0 of them; else 0. */
size_t utf8_character_size(const char *text, size_t left);
/* How many bytes from the start are whole, well-formed characters. */
size_t utf8_valid_length(const char *text, size_t size);
