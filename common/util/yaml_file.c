#include "common/util/yaml_file.h"

#include "common/util/list.h"
#include "common/util/text.h"

#include <errno.h>
#include <string.h>
#include <yaml.h>

/* Aliases can make a document endless, so the walk has a budget. */
enum { MAX_DEPTH = 8, MAX_NODES = 20000 };
/* libyaml's time grows with the square of the open brackets, so they are counted beforehand. */
enum { MAX_OPEN_BRACKETS = 200 };

struct walk {
    yaml_document_t document;
    struct yaml_file *file;
    size_t nodes;
    struct error *error;
};

static bool within_budget(struct walk *walk, const yaml_node_t *node, int depth)
{
    if (depth <= MAX_DEPTH && ++walk->nodes <= MAX_NODES)
        return true;
    return fail(walk->error, "line %zu: over %d levels or %d values; simplify it",
                node->start_mark.line + 1, MAX_DEPTH, MAX_NODES);
}

static bool print_value(struct walk *walk, const yaml_node_t *node, int depth, FILE *out)
{
    if (!within_budget(walk, node, depth))
        return false;
    if (node->type == YAML_MAPPING_NODE || ftell(out) > YAML_MAX_BYTES)
        return fail(walk->error, "line %zu: expected a value or a short list of values",
                    node->start_mark.line + 1);
    if (node->type == YAML_SCALAR_NODE)
        return fputs((const char *)node->data.scalar.value, out) >= 0;
    fputc('[', out);
    const yaml_node_item_t *first = node->data.sequence.items.start;
    for (const yaml_node_item_t *item = first; item < node->data.sequence.items.top; item++) {
        fputs(item == first ? "" : ", ", out);
        if (!print_value(walk, yaml_document_get_node(&walk->document, *item), depth + 1, out))
            return false;
    }
    return fputc(']', out) != EOF;
}

static bool add_entry(struct walk *walk, const char *key, const yaml_node_t *node, int depth)
{
    size_t line = node->start_mark.line + 1, length;
    const struct yaml_entry *earlier = yaml_file_find(walk->file, key);
    if (earlier)
        return fail(walk->error, "line %zu: %s is already given on line %zu; remove one", line, key,
                    earlier->line);
    char *value = NULL;
    FILE *out = open_memstream(&value, &length);
    if (!out)
        return fail(walk->error, "%s", strerror(errno));
    bool ok = print_value(walk, node, depth, out);
    fclose(out);
    LIST_ADD(walk->file, (struct yaml_entry){xformat("%s", key), value, line});
    return ok;
}

static bool add_node(struct walk *walk, const char *key, const yaml_node_t *node, int depth);

static bool add_child(struct walk *walk, const char *parent, const char *name, int id, int depth)
{
    char key[256];
    snprintf(key, sizeof key, "%.160s%s%.80s", parent, *parent ? "." : "", name);
    return add_node(walk, key, yaml_document_get_node(&walk->document, id), depth + 1);
}

static bool add_mapping(struct walk *walk, const char *key, const yaml_node_t *node, int depth)
{
    const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
    for (; pair < node->data.mapping.pairs.top; pair++) {
        const yaml_node_t *name = yaml_document_get_node(&walk->document, pair->key);
        if (name->type != YAML_SCALAR_NODE)
            return fail(walk->error, "line %zu: a key must be a word", name->start_mark.line + 1);
        if (!add_child(walk, key, (const char *)name->data.scalar.value, pair->value, depth))
            return false;
    }
    return true;
}

static bool add_node(struct walk *walk, const char *key, const yaml_node_t *node, int depth)
{
    if (!within_budget(walk, node, depth))
        return false;
    if (node->type == YAML_MAPPING_NODE)
        return add_mapping(walk, key, node, depth);
    if (node->type != YAML_SEQUENCE_NODE)
        return add_entry(walk, key, node, depth);
    const yaml_node_item_t *items = node->data.sequence.items.start;
    size_t count = (size_t)(node->data.sequence.items.top - items);
    if (!count || yaml_document_get_node(&walk->document, *items)->type != YAML_MAPPING_NODE)
        return add_entry(walk, key, node, depth);
    for (size_t i = 0; i < count; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i);
        if (!add_child(walk, key, number, items[i], depth))
            return false;
    }
    return true;
}

static bool add_document(struct walk *walk)
{
    const yaml_node_t *root = yaml_document_get_root_node(&walk->document);
    if (!root || (root->type == YAML_SCALAR_NODE && root->data.scalar.length == 0))
        return true;
    if (root->type != YAML_MAPPING_NODE)
        return fail(walk->error, "expected lines of `key: value`, with a space after the colon");
    return add_node(walk, "", root, 0);
}

/* libyaml knows UTF-16 only by its mark; without one, the zero beside the first letter tells. */
static void detect_unmarked_utf16(yaml_parser_t *parser, const unsigned char *text, size_t size)
{
    if (size >= 2 && !text[0] != !text[1])
        yaml_parser_set_encoding(parser, text[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
}

/* A comment in an old code page says nothing to us, so it is no reason to refuse the file. */
static void blank_legacy_comments(char *text, size_t size)
{
    if (memchr(text, 0, size) || utf8_valid_length(text, size) == size)
        return;
    bool comment = false;
    for (size_t i = strncmp(text, "\xef\xbb\xbf", 3) ? 0 : 3, first = i; i < size; i++) {
        if (text[i] == '\n' || text[i] == '\r')
            comment = false;
        else if (comment && (unsigned char)text[i] >= 0x80)
            text[i] = '?';
        else if (text[i] == '#' && (i == first || strchr(" \t\r\n", text[i - 1])))
            comment = true;
    }
}

/* Text that is copied from a web page has them, and they look like any other space. */
static size_t replace_no_break_spaces(char *text, size_t size)
{
    size_t kept = 0;
    bool is_utf16 = memchr(text, 0, size) != NULL;
    for (size_t i = 0; i < size; i++) {
        bool after_gap = !kept || strchr(":, \r\n", text[kept - 1]);
        bool replaced = !is_utf16 && after_gap && strncmp(text + i, "\xc2\xa0", 2) == 0;
        text[kept++] = (char)(replaced ? ' ' : text[i]);
        i += replaced;
    }
    return kept;
}

static bool brackets_are_shallow(const char *text, size_t size)
{
    size_t open = 0;
    for (size_t i = 0; i < size && open <= MAX_OPEN_BRACKETS; i++) {
        open += text[i] == '[' || text[i] == '{';
        open -= open && (text[i] == ']' || text[i] == '}');
    }
    return open <= MAX_OPEN_BRACKETS;
}

static bool explain(const yaml_parser_t *parser, const unsigned char *text, struct error *error)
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
    struct walk walk = {.file = file, .error = error};
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, text, size);
    detect_unmarked_utf16(&parser, text, size);
    bool ok = true;
    for (bool more = true; ok && more;) {
        ok = yaml_parser_load(&parser, &walk.document) || explain(&parser, text, error);
        if (!ok)
            break;
        more = yaml_document_get_root_node(&walk.document) != NULL;
        ok = add_document(&walk);
        yaml_document_delete(&walk.document);
    }
    yaml_parser_delete(&parser);
    return ok;
}

/* `text` ends with a NUL beyond its size. */
static bool tidy_and_parse(struct yaml_file *file, char *text, size_t size, struct error *error)
{
    blank_legacy_comments(text, size);
    size = replace_no_break_spaces(text, size);
    if (!brackets_are_shallow(text, size))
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
        ok = fail(error, "%s; name a YAML file", strerror(errno));
    else if (size > YAML_MAX_BYTES)
        ok = fail(error, "larger than the limit of %d bytes; name a YAML file", YAML_MAX_BYTES);
    else
        ok = tidy_and_parse(file, text, size, error);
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
