#include "common/util/yaml_file.h"

#include "common/util/list.h"
#include "common/util/text.h"

#include <errno.h>
#include <string.h>
#include <yaml.h>

/* YAML aliases can form cycles, so the traversal is limited in depth and in size. */
enum { MAX_DEPTH = 8, MAX_NODES = 20000 };
/* libyaml's running time is quadratic in the number of open brackets, so they are counted first. */
enum { MAX_OPEN_BRACKETS = 200 };

#define UTF8_BOM "\xef\xbb\xbf"
#define UTF8_NO_BREAK_SPACE "\xc2\xa0"

struct traversal {
    yaml_document_t document;
    struct yaml_file *file;
    size_t nodes;
    struct error *error;
};

static bool check_limits(struct traversal *traversal, const yaml_node_t *node, int depth)
{
    if (depth <= MAX_DEPTH && ++traversal->nodes <= MAX_NODES)
        return true;
    return fail(traversal->error, "line %zu: over %d levels or %d values; simplify it",
                node->start_mark.line + 1, MAX_DEPTH, MAX_NODES);
}

static bool print_value(struct traversal *traversal, const yaml_node_t *node, int depth, FILE *out)
{
    if (!check_limits(traversal, node, depth))
        return false;
    if (node->type == YAML_MAPPING_NODE || ftell(out) > YAML_MAX_BYTES)
        return fail(traversal->error, "line %zu: expected a value or a short list of values",
                    node->start_mark.line + 1);
    if (node->type == YAML_SCALAR_NODE)
        return fputs((const char *)node->data.scalar.value, out) >= 0;
    fputc('[', out);
    const yaml_node_item_t *first = node->data.sequence.items.start;
    for (const yaml_node_item_t *item = first; item < node->data.sequence.items.top; item++) {
        fputs(item == first ? "" : ", ", out);
        if (!print_value(traversal, yaml_document_get_node(&traversal->document, *item), depth + 1,
                         out))
            return false;
    }
    return fputc(']', out) != EOF;
}

static bool add_entry(struct traversal *traversal, const char *key, const yaml_node_t *node,
                      int depth)
{
    size_t line = node->start_mark.line + 1, length;
    const struct yaml_entry *earlier = yaml_file_find(traversal->file, key);
    if (earlier)
        return fail(traversal->error, "line %zu: %s is already given on line %zu; remove one", line,
                    key, earlier->line);
    char *value = NULL;
    FILE *out = open_memstream(&value, &length);
    if (!out)
        return fail(traversal->error, "%s", strerror(errno));
    bool ok = print_value(traversal, node, depth, out);
    fclose(out);
    LIST_ADD(traversal->file, (struct yaml_entry){xformat("%s", key), value, line});
    return ok;
}

static bool add_node(struct traversal *traversal, const char *key, const yaml_node_t *node,
                     int depth);

static bool add_child(struct traversal *traversal, const char *parent, const char *name, int id,
                      int depth)
{
    char key[256];
    snprintf(key, sizeof key, "%.160s%s%.80s", parent, *parent ? "." : "", name);
    return add_node(traversal, key, yaml_document_get_node(&traversal->document, id), depth + 1);
}

static bool add_mapping(struct traversal *traversal, const char *key, const yaml_node_t *node,
                        int depth)
{
    const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
    for (; pair < node->data.mapping.pairs.top; pair++) {
        const yaml_node_t *name = yaml_document_get_node(&traversal->document, pair->key);
        if (name->type != YAML_SCALAR_NODE)
            return fail(traversal->error, "line %zu: a key must be a word",
                        name->start_mark.line + 1);
        if (!add_child(traversal, key, (const char *)name->data.scalar.value, pair->value, depth))
            return false;
    }
    return true;
}

static bool add_node(struct traversal *traversal, const char *key, const yaml_node_t *node,
                     int depth)
{
    if (!check_limits(traversal, node, depth))
        return false;
    if (node->type == YAML_MAPPING_NODE)
        return add_mapping(traversal, key, node, depth);
    if (node->type != YAML_SEQUENCE_NODE)
        return add_entry(traversal, key, node, depth);
    const yaml_node_item_t *items = node->data.sequence.items.start;
    size_t count = (size_t)(node->data.sequence.items.top - items);
    if (!count || yaml_document_get_node(&traversal->document, *items)->type != YAML_MAPPING_NODE)
        return add_entry(traversal, key, node, depth);
    for (size_t i = 0; i < count; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i);
        if (!add_child(traversal, key, number, items[i], depth))
            return false;
    }
    return true;
}

static bool add_document(struct traversal *traversal)
{
    const yaml_node_t *root = yaml_document_get_root_node(&traversal->document);
    if (!root || (root->type == YAML_SCALAR_NODE && root->data.scalar.length == 0))
        return true;
    if (root->type != YAML_MAPPING_NODE)
        return fail(traversal->error,
                    "expected lines of `key: value`, with a space after the colon");
    return add_node(traversal, "", root, 0);
}

/* libyaml recognises UTF-16 only by its byte-order mark. Without a mark, the zero byte before or
 * after the first letter shows the byte order. */
static void detect_unmarked_utf16(yaml_parser_t *parser, const unsigned char *text, size_t size)
{
    bool one_zero_byte = size >= 2 && (text[0] == 0) != (text[1] == 0);
    if (one_zero_byte)
        yaml_parser_set_encoding(parser, text[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
}

/* Replaces non-ASCII bytes in comments with '?' if the file is not valid UTF-8, so that a comment
 * in an old 8-bit encoding does not make libyaml reject the file. */
static void blank_legacy_comments(char *text, size_t size)
{
    if (memchr(text, 0, size) || utf8_valid_length(text, size) == size)
        return;
    bool comment = false;
    size_t first = strncmp(text, UTF8_BOM, strlen(UTF8_BOM)) == 0 ? strlen(UTF8_BOM) : 0;
    for (size_t i = first; i < size; i++) {
        if (text[i] == '\n' || text[i] == '\r')
            comment = false;
        else if (comment && (unsigned char)text[i] >= 0x80)
            text[i] = '?';
        else if (text[i] == '#' && (i == first || strchr(" \t\r\n", text[i - 1])))
            comment = true;
    }
}

/* Replaces no-break spaces (U+00A0) between tokens with normal spaces, and returns the new size.
 * Text copied from a web page often contains them, and the user cannot see the difference. */
static size_t replace_no_break_spaces(char *text, size_t size)
{
    size_t kept = 0;
    bool is_utf16 = memchr(text, 0, size) != NULL;
    for (size_t i = 0; i < size; i++) {
        bool after_separator = !kept || strchr(":, \r\n", text[kept - 1]);
        bool replaced =
            !is_utf16 && after_separator && strncmp(text + i, UTF8_NO_BREAK_SPACE, 2) == 0;
        text[kept++] = (char)(replaced ? ' ' : text[i]);
        i += replaced;
    }
    return kept;
}

static bool check_bracket_depth(const char *text, size_t size)
{
    size_t open = 0;
    for (size_t i = 0; i < size && open <= MAX_OPEN_BRACKETS; i++) {
        if (text[i] == '[' || text[i] == '{')
            open++;
        else if (open > 0 && (text[i] == ']' || text[i] == '}'))
            open--;
    }
    return open <= MAX_OPEN_BRACKETS;
}

static bool describe_parser_error(const yaml_parser_t *parser, const unsigned char *text,
                                  struct error *error)
{
    if (parser->error == YAML_READER_ERROR) {
        size_t line = 1;
        for (size_t i = 0; i < parser->problem_offset; i++)
            line += text[i] == '\n';
        return fail(error, "line %zu: not YAML text (%s); save it as UTF-8", line, parser->problem);
    }
    return fail(error, "line %zu: %s; check the YAML there (indent with spaces, not tabs)",
                parser->problem_mark.line + 1, parser->problem ? parser->problem : "not YAML");
}

static bool parse(struct yaml_file *file, const unsigned char *text, size_t size,
                  struct error *error)
{
    struct traversal traversal = {.file = file, .error = error};
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, text, size);
    detect_unmarked_utf16(&parser, text, size);
    bool ok = true;
    for (bool more = true; ok && more;) {
        ok = yaml_parser_load(&parser, &traversal.document) ||
             describe_parser_error(&parser, text, error);
        if (!ok)
            break;
        more = yaml_document_get_root_node(&traversal.document) != NULL;
        ok = add_document(&traversal);
        yaml_document_delete(&traversal.document);
    }
    yaml_parser_delete(&parser);
    return ok;
}

/* text[size] must be a NUL byte. */
static bool clean_and_parse(struct yaml_file *file, char *text, size_t size, struct error *error)
{
    blank_legacy_comments(text, size);
    size = replace_no_break_spaces(text, size);
    if (!check_bracket_depth(text, size))
        return fail(error, "over %d brackets are open at once; close them", MAX_OPEN_BRACKETS);
    return parse(file, (const unsigned char *)text, size, error);
}

bool yaml_file_read(struct yaml_file *file, const char *path, struct error *error)
{
    *file = (struct yaml_file){0};
    FILE *in = fopen(path, "rbe");
    if (!in)
        return fail(error, "cannot open %s: %s; check the path", path, strerror(errno));
    char *text = xcalloc(YAML_MAX_BYTES + 1, 1);
    size_t size = fread(text, 1, YAML_MAX_BYTES + 1, in);
    bool ok;
    if (ferror(in))
        ok = fail(error, "%s; give the path of a YAML file", strerror(errno));
    else if (size > YAML_MAX_BYTES)
        ok = fail(error, "larger than the limit of %d bytes; give the path of a YAML file",
                  YAML_MAX_BYTES);
    else
        ok = clean_and_parse(file, text, size, error);
    fclose(in);
    free(text);
    return ok || fail(error, "%s: %s", path, error->text);
}

void yaml_file_free(struct yaml_file *file)
{
    for (size_t i = 0; i < file->count; i++) {
        free(file->at[i].key);
        free(file->at[i].value);
    }
    free(file->at);
    *file = (struct yaml_file){0};
}

const struct yaml_entry *yaml_file_find(const struct yaml_file *file, const char *key)
{
    for (size_t i = 0; i < file->count; i++)
        if (strcmp(file->at[i].key, key) == 0)
            return &file->at[i];
    return NULL;
}
