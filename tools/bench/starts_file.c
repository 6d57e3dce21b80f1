#include "tools/bench/starts_file.h"

#include "common/util/text.h"
#include "tools/bench/spreadsheet.h"

#include <ctype.h>
#include <string.h>

enum column { NAME, YAML, X, Y, YAW, AREA, COLUMNS };
static const char *const TITLES[COLUMNS] = {"name", "yaml", "x", "y", "yaw", "area"};
/* The titles that are accepted, in lower case and with only their letters. */
static const char *const SPELLINGS[COLUMNS] = {
    "name", "yaml", "x|xm", "y|ym", "yaw|yawrad", "area|aream|freearea|freeaream"};
#define SEPARATORS "\t;,| "
/* No table has this column, so its cells are empty. */
enum { ABSENT = SPREADSHEET_MAX_COLUMNS };

struct layout {
    char separator;
    size_t header_line; /* 0 if there is no header */
    size_t index[COLUMNS];
};

struct starts_reader {
    const char *path;
    struct layout layout;
    bool has_decimal_point;   /* in any number */
    struct error if_grouping; /* names the first number whose comma could group thousands */
};

static bool is_title(const char *cell, enum column column)
{
    char letters[32] = "";
    for (size_t length = 0; *cell && length < sizeof letters - 1; cell++)
        if (isalpha((unsigned char)*cell))
            letters[length++] = (char)tolower((unsigned char)*cell);
    return is_one_of(letters, SPELLINGS[column]);
}

static bool parse_header(const struct spreadsheet_row *row, struct layout *layout)
{
    for (enum column column = 0; column < COLUMNS; column++) {
        size_t i = 0;
        while (i < row->count && !is_title(row->cells[i], column))
            i++;
        if (i == row->count && column != AREA)
            return false;
        layout->index[column] = i < row->count ? i : ABSENT;
    }
    /* In the usual order, the sixth column is the area under any title that has that word. */
    if (layout->index[AREA] == ABSENT && strcasestr(row->cells[AREA], TITLES[AREA]))
        layout->index[AREA] = AREA;
    layout->header_line = row->line;
    return true;
}

static bool has_pose_in_usual_columns(const struct spreadsheet_row *row)
{
    double value;
    bool is_ambiguous, ok = true;
    for (enum column column = X; column <= YAW; column++)
        ok = ok && spreadsheet_parse_number(row->cells[column], &value, &is_ambiguous);
    return ok;
}

/* Returns whether this separator gives a header, or else a row of data. */
static bool try_separator(const char *text, char separator, struct layout *layout)
{
    char *copy = xformat("%s", text);
    struct spreadsheet sheet = {copy, separator};
    struct spreadsheet_row row;
    bool found = false;
    while (!found && spreadsheet_next_row(&sheet, &row)) {
        *layout = (struct layout){separator, .index = {NAME, YAML, X, Y, YAW, AREA}};
        found = has_pose_in_usual_columns(&row) || parse_header(&row, layout);
    }
    free(copy);
    return found;
}

static bool find_layout(const char *text, struct layout *layout)
{
    for (const char *separator = SEPARATORS; *separator; separator++)
        if (try_separator(text, *separator, layout))
            return true;
    return false;
}

static const char *cell_of(const struct spreadsheet_row *row, const struct layout *layout,
                           enum column column)
{
    return layout->index[column] == ABSENT ? "" : row->cells[layout->index[column]];
}

static bool parse_number(struct starts_reader *reader, const struct spreadsheet_row *row,
                         enum column column, double *value, struct error *error)
{
    const char *cell = cell_of(row, &reader->layout, column);
    bool is_ambiguous;
    if (!spreadsheet_parse_number(cell, value, &is_ambiguous))
        return fail(error, "%s is '%s'; write a number, with no unit and no thousands separator",
                    TITLES[column], cell);
    reader->has_decimal_point |= strchr(cell, '.') != NULL;
    if (is_ambiguous && !*reader->if_grouping.text)
        error_set(&reader->if_grouping,
                  "%s: line %zu: %s is '%s', but other numbers have a decimal point; write it "
                  "without a comma",
                  reader->path, row->line, TITLES[column], cell);
    return true;
}

static bool parse_row(struct starts_reader *reader, const struct spreadsheet_row *row,
                      struct world_entry *entry, struct error *error)
{
    const struct layout *layout = &reader->layout;
    const char *name = cell_of(row, layout, NAME), *yaml = cell_of(row, layout, YAML);
    if (row->has_open_quote)
        return fail(error, "a quote is not closed");
    if (!*yaml)
        return fail(error, "expected name, YAML file, x, y and yaw");
    double numbers[COLUMNS] = {0};
    for (enum column column = X; column <= (*cell_of(row, layout, AREA) ? AREA : YAW); column++)
        if (!parse_number(reader, row, column, &numbers[column], error))
            return false;
    world_list_set_name(entry, *name ? name : yaml);
    snprintf(entry->start, sizeof entry->start, "%.15g,%.15g,%.15g", numbers[X], numbers[Y],
             numbers[YAW]);
    entry->area_m2 = numbers[AREA];
    const char *slash = strrchr(reader->path, '/');
    int folder_length = slash && *yaml != '/' ? (int)(slash - reader->path) + 1 : 0;
    return snprintf(entry->source, sizeof entry->source, "%.*s%s", folder_length, reader->path,
                    yaml) < (int)sizeof entry->source ||
           fail(error, "the path is longer than %zu bytes", sizeof entry->source - 1);
}

/* Rows above the header are a title. The header may be repeated, as when lists are joined. */
static bool read_rows(struct starts_reader *reader, struct spreadsheet sheet,
                      struct world_list *list, struct error *error)
{
    struct spreadsheet_row row;
    size_t header_cells = SPREADSHEET_MAX_COLUMNS;
    while (spreadsheet_next_row(&sheet, &row)) {
        struct world_entry entry = {0};
        struct layout layout = reader->layout;
        if (row.line < layout.header_line)
            continue;
        if (parse_header(&row, &layout)) {
            reader->layout = layout;
            header_cells = row.count;
            continue;
        }
        /* Decimal commas without quotes would shift the numbers into the wrong columns. */
        if (layout.separator == ',' && row.count > (layout.header_line ? header_cells : COLUMNS))
            return fail(error, "%s: line %zu has too many cells; put a decimal comma in quotes",
                        reader->path, row.line);
        if (!parse_row(reader, &row, &entry, error))
            return fail(error, "%s: line %zu: %s", reader->path, row.line, error->text);
        LIST_ADD(list, entry);
    }
    if (reader->has_decimal_point && *reader->if_grouping.text)
        return fail(error, "%s", reader->if_grouping.text);
    return true;
}

bool starts_file_read(struct world_list *list, const char *path, struct error *error)
{
    char *text = spreadsheet_read_text(path, error);
    if (!text)
        return false;
    struct starts_reader reader = {path};
    size_t before = list->count;
    bool ok = !find_layout(text, &reader.layout) ||
              read_rows(&reader, (struct spreadsheet){text, reader.layout.separator}, list, error);
    free(text);
    return ok &&
           (list->count > before ||
            fail(error, "%s lists no world; its columns must be name, yaml, x, y and yaw", path));
}
