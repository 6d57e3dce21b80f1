#include "common/util/text.h"

#include <assert.h>
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool parse_doubles(const char *text, double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char *end;
        values[i] = strtod(text, &end);
        if (end == text || !isfinite(values[i]))
            return false;
        end += strspn(end, " \t\r");
        if (*end != (i + 1 < count ? ',' : '\0'))
            return false;
        text = end + 1;
    }
    return true;
}

bool parse_double(const char *text, double *value)
{
    return parse_doubles(text, value, 1);
}

bool parse_bool(const char *text, bool *value)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2; /* the words alternate between false and true */
            return true;
        }
    }
    return false;
}

bool is_one_of(const char *word, const char *choices)
{
    while (*choices) {
        size_t length = strcspn(choices, "|");
        if (length == strlen(word) && strncmp(choices, word, length) == 0)
            return true;
        choices += length + (choices[length] == '|');
    }
    return false;
}

static size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t edit_distance(const char *a, const char *b)
{
    enum { MAX_LENGTH = 63 };
    size_t length_a = strnlen(a, MAX_LENGTH), length_b = strnlen(b, MAX_LENGTH);
    size_t row[MAX_LENGTH + 1]; /* one row of the dynamic-programming table */
    for (size_t j = 0; j <= MAX_LENGTH; j++)
        row[j] = j;
    for (size_t i = 0; i < length_a; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < length_b; j++) {
            bool same = tolower((unsigned char)a[i]) == tolower((unsigned char)b[j]);
            size_t substitution = diagonal + !same;
            size_t insertion_or_deletion = min_size(row[j], row[j + 1]) + 1;
            diagonal = row[j + 1];
            row[j + 1] = min_size(substitution, insertion_or_deletion);
        }
    }
    return row[length_b];
}

size_t utf8_character_size(const char *text, size_t left)
{
    assert(left > 0);
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return 1;
    size_t size = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4 || size > left)
        return 0;
    /* Continuation bytes lie in 0x80..0xbf. After four of the lead bytes, the second byte has a
     * narrower range, which excludes overlong forms, surrogates and values above U+10FFFF. */
    unsigned low = bytes[0] == 0xe0 ? 0xa0 : bytes[0] == 0xf0 ? 0x90 : 0x80;
    unsigned high = bytes[0] == 0xed ? 0x9f : bytes[0] == 0xf4 ? 0x8f : 0xbf;
    for (size_t i = 1; i < size; i++, low = 0x80, high = 0xbf)
        if (bytes[i] < low || bytes[i] > high)
            return 0;
    return size;
}

size_t utf8_valid_length(const char *text, size_t size)
{
    size_t length = 0, next;
    while (length < size && (next = utf8_character_size(text + length, size - length)))
        length += next;
    return length;
}
