/* Bounds-checked reading of little-endian fields from a block of bytes. A read past the end returns
 * zeros and clears `ok`, so a parser needs to check only once, after its last field. */
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct cursor {
    const uint8_t *at;
    size_t left; /* bytes that remain */
    bool ok;
};

/* Returns a cursor at the start of the bytes, which it borrows. */
static inline struct cursor cursor_over(const void *bytes, size_t size)
{
    return (struct cursor){bytes, size, true};
}

/* Advances by `size` bytes, and returns a cursor over those bytes. */
static inline struct cursor cursor_slice(struct cursor *cursor, uint64_t size)
{
    cursor->ok &= size <= cursor->left;
    struct cursor part = {cursor->at, cursor->ok ? (size_t)size : 0, cursor->ok};
    if (part.left)
        cursor->at += part.left;
    cursor->left = cursor->ok ? cursor->left - part.left : 0;
    return part;
}

/* Reads an unsigned integer of 1 to 8 bytes. */
static inline uint64_t cursor_number(struct cursor *cursor, size_t size)
{
    struct cursor part = cursor_slice(cursor, size);
    uint64_t number = 0;
    while (part.left)
        number = number << 8 | part.at[--part.left];
    return number;
}

/* Reads a 4-byte length, and returns a cursor over that many following bytes. */
static inline struct cursor cursor_block(struct cursor *cursor)
{
    return cursor_slice(cursor, cursor_number(cursor, 4));
}

/* Returns whether the remaining bytes are exactly this text. */
static inline bool cursor_equals(struct cursor cursor, const char *text)
{
    return cursor.left == strlen(text) && (!cursor.left || !memcmp(cursor.at, text, cursor.left));
}

/* Copies as much text as fits, up to any NUL. Control characters become '?', because the text may
 * be printed on a terminal. */
static inline void cursor_copy_text(struct cursor cursor, char *text, size_t size)
{
    size_t length = 0;
    for (; length < cursor.left && length + 1 < size && cursor.at[length]; length++)
        text[length] = (char)(cursor.at[length] < ' ' ? '?' : cursor.at[length]);
    text[length] = '\0';
}
