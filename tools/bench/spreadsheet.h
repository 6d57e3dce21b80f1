/* Reads a table as spreadsheets save it as text: in UTF-8, UTF-16 or Windows-1252, with any line
 * ending, and with cells that may be in quotes (RFC 4180). */
#pragma once
#include "common/util/error.h"

enum { SPREADSHEET_MAX_BYTES = 16 << 20, SPREADSHEET_MAX_COLUMNS = 64 };

struct spreadsheet_row {
    size_t line;                                /* where the row begins, counted from 1 */
    size_t count;                               /* of the cells up to the last that is not empty */
    const char *cells[SPREADSHEET_MAX_COLUMNS]; /* in UTF-8, trimmed; the unused ones are "" */
    bool has_open_quote;
};

/* A position in the text. Reading rows changes the text, because the cells point into it. */
struct spreadsheet {
    char *next;
    char separator; /* a space stands for any run of blanks */
    size_t lines_read;
};

/* Returns the file's text in UTF-8 with LF line endings, or NULL. The caller frees it. */
char *spreadsheet_read_text(const char *path, struct error *error);
/* Reads the next row that is not empty and is no # comment. Returns false at the end. */
bool spreadsheet_next_row(struct spreadsheet *sheet, struct spreadsheet_row *row);
/* Parses a cell with a decimal point or a decimal comma. A comma can also group thousands, so
 * `is_ambiguous` is set for a cell like 1,234. */
bool spreadsheet_parse_number(const char *cell, double *value, bool *is_ambiguous);
