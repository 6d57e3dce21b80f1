#include "tools/bench/spreadsheet.h"

#include "common/util/alloc.h"
#include "common/util/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define MINUS_SIGN "\xe2\x88\x92"
#define DIGITS "0123456789"
#define LEGACY_ENCODING "WINDOWS-1252"
/* No byte of the encodings that are read becomes more than this many bytes of UTF-8. */
enum { MAX_GROWTH = 3 };

static bool begins_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* In UTF-16, the high byte of every digit and separator is zero. */
static const char *detect_encoding(const char *bytes, size_t size)
{
    size_t zeros[2] = {0};
    for (size_t i = 0; i < size; i++)
        zeros[i % 2] += !bytes[i];
    if (zeros[0] + zeros[1])
        return zeros[0] > zeros[1] ? "UTF-16BE" : "UTF-16LE";
    return utf8_valid_length(bytes, size) == size ? "UTF-8" : LEGACY_ENCODING;
}

/* Returns NULL if the bytes are not text in that encoding. */
static char *to_utf8(char *bytes, size_t size, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = MAX_GROWTH * size;
    char *text = xcalloc(room + 1, 1), *end = text;
    bool ok = iconv(converter, &bytes, &size, &end, &room) != (size_t)-1;
    iconv_close(converter);
    if (ok && text + strlen(text) == end)
        return text;
    free(text);
    return NULL;
}

/* Drops byte-order marks, and makes line endings and spaces plain. */
static void normalise(char *text)
{
    char *out = text;
    for (const char *in = text; *in; in++) {
        if (begins_with(in, BYTE_ORDER_MARK)) {
            in += strlen(BYTE_ORDER_MARK) - 1;
        } else if (begins_with(in, NO_BREAK_SPACE)) {
            in += strlen(NO_BREAK_SPACE) - 1;
            *out++ = ' ';
        } else if (!begins_with(in, "\r\n")) {
            *out++ = (char)(*in == '\r' ? '\n' : *in);
        }
    }
    *out = '\0';
}

static char *decode(char *bytes, size_t size, const char *path, struct error *error)
{
    const char *encoding = detect_encoding(bytes, size);
    char *text = to_utf8(bytes, size, encoding);
    if (!text) {
        error_set(error, "%s is not text; save it as CSV or tab-separated text, in UTF-8", path);
        return NULL;
    }
    if (strcmp(encoding, LEGACY_ENCODING) == 0)
        log_warning("%s is read as Windows-1252; if names look wrong, save it in UTF-8", path);
    normalise(text);
    return text;
}

char *spreadsheet_read_text(const char *path, struct error *error)
{
    FILE *in = fopen(path, "rbe");
    if (!in) {
        error_set(error, "cannot open %s: %s; check the path", path, strerror(errno));
        return NULL;
    }
    char *bytes = xcalloc(SPREADSHEET_MAX_BYTES + 1, 1), *text = NULL;
    size_t size = fread(bytes, 1, SPREADSHEET_MAX_BYTES + 1, in);
    if (ferror(in))
        error_set(error, "cannot read %s: %s; check the path", path, strerror(errno));
    else if (size > SPREADSHEET_MAX_BYTES)
        error_set(error, "%s is over the limit of %d MiB", path, SPREADSHEET_MAX_BYTES >> 20);
    else
        text = decode(bytes, size, path, error);
    fclose(in);
    free(bytes);
    return text;
}

static bool is_separator(const struct spreadsheet *sheet, char c)
{
    return c == sheet->separator || (sheet->separator == ' ' && c == '\t');
}

/* Copies a quoted text to `out` without its quotes, and returns the end of the copy. */
static char *read_quoted(struct spreadsheet *sheet, char *out, struct spreadsheet_row *row)
{
    char *in = sheet->next + 1;
    for (; *in && (*in != '"' || in[1] == '"'); in++) {
        in += *in == '"';
        sheet->lines_read += *in == '\n';
        *out++ = *in;
    }
    row->has_open_quote |= !*in;
    sheet->next = in + (*in == '"');
    return out;
}

/* Reads one cell and what ends it. Returns whether the row goes on. */
static bool read_cell(struct spreadsheet *sheet, struct spreadsheet_row *row, size_t column)
{
    sheet->next += strspn(sheet->next, sheet->separator == '\t' ? " " : " \t");
    char *cell = sheet->next, *end = *cell == '"' ? read_quoted(sheet, cell, row) : cell;
    while (*sheet->next && *sheet->next != '\n' && !is_separator(sheet, *sheet->next))
        *end++ = *sheet->next++;
    bool goes_on = is_separator(sheet, *sheet->next);
    sheet->next += *sheet->next != '\0';
    while (end > cell && strchr(" \t\n", end[-1]))
        end--;
    *end = '\0';
    cell += strspn(cell, " \t\n");
    if (*cell && column < SPREADSHEET_MAX_COLUMNS) {
        row->cells[column] = cell;
        row->count = column + 1;
    }
    return goes_on;
}

bool spreadsheet_next_row(struct spreadsheet *sheet, struct spreadsheet_row *row)
{
    while (*sheet->next) {
        *row = (struct spreadsheet_row){.line = ++sheet->lines_read};
        for (size_t i = 0; i < SPREADSHEET_MAX_COLUMNS; i++)
            row->cells[i] = "";
        if (*sheet->next == '#') /* leaves an empty row */
            sheet->next += strcspn(sheet->next, "\n");
        for (size_t column = 0; read_cell(sheet, row, column);)
            column++;
        if (row->count)
            return true;
    }
    return false;
}

bool spreadsheet_parse_number(const char *cell, double *value, bool *is_ambiguous)
{
    char text[64];
    cell += *cell == '\''; /* marks a number that is stored as text */
    bool has_minus_sign = begins_with(cell, MINUS_SIGN);
    if (snprintf(text, sizeof text, "%s%s", has_minus_sign ? "-" : "",
                 cell + (has_minus_sign ? strlen(MINUS_SIGN) : 0)) >= (int)sizeof text)
        return false;
    const char *digits = text + strspn(text, "+-");
    char *comma = strchr(text, ',');
    *is_ambiguous = comma && *digits != '0' && comma > digits && comma - digits <= 3 &&
                    strlen(comma + 1) == 3 && strspn(comma + 1, DIGITS) == 3;
    if (comma)
        *comma = '.';
    return parse_double(text, value);
}
