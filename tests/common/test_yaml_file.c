#include "common/util/list.h"
#include "common/util/yaml_file.h"
#include "tests/support/memory_file.h"
#include "tests/support/unit.h"

/* Reads a file, and returns its entries in the form "key=value;", or the error text. */
static const char *read_as_text(const char *path)
{
    static struct error result;
    struct yaml_file file;
    result = (struct error){0};
    bool ok = yaml_file_read(&file, path, &result);
    for (size_t i = 0; ok && i < file.count; i++)
        error_set(&result, "%s%s=%s;", result.text, file.at[i].key, file.at[i].value);
    yaml_file_free(&file);
    return result.text;
}

TEST(nesting_becomes_dotted_keys)
{
    assert_string_equal(
        read_as_text(memory_file_of("a:\n  b: 1\nlist:\n- 1\n- [2,3]\nmaps: [{x: 4}, {x: 5}]\n")),
        "a.b=1;list=[1, [2, 3]];maps.0.x=4;maps.1.x=5;");
    assert_string_equal(read_as_text(memory_file_of("# nothing\n")), "");
}

TEST(encoding_and_line_endings_make_no_difference)
{
    static const char *const forms[] = {"a: é\r\nb: 2\r\n",
                                        "a: é\rb: 2",
                                        "\357\273\277a: é\nb: 2\n",
                                        "\357\273\277# caf\351\na: é # \202\240\nb: 2\n",
                                        "a:\302\240é\nb: \302\2402\n",
                                        "---\na: 'é'\n---\nb: \"2\"\n...\n",
                                        "{\"a\": \"\\u00e9\", \"b\": 2}"};
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        assert_string_equal(read_as_text(memory_file_of(forms[i])), "a=é;b=2;");
    static const char little[] = "\377\376a\0:\0 \0\351\0", big[] = "\376\377\0a\0:\0 \0\351";
    for (size_t skip = 0; skip <= 2; skip += 2) { /* with and without the byte-order mark */
        assert_string_equal(read_as_text(memory_file(little + skip, 10 - skip)), "a=é;");
        assert_string_equal(read_as_text(memory_file(big + skip, 10 - skip)), "a=é;");
    }
}

TEST(an_error_gives_its_line_number)
{
    static const char *const cases[][2] = {
        {"a: 1\nb: 2\na: 3\n", "line 3: a is already given on line 1"},
        {"a:\n\tb: 1\n", "line 2"},
        {"a:1\n", "a space after the colon"},
        {"a: 1\nb: caf\351.pgm\n", "line 2: not YAML text"},
        {"[a]: 1\n", "a key must be a word"},
        {"a: &loop [*loop]\n", "levels"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_mentions(read_as_text(memory_file_of(cases[i][0])), cases[i][1]);
    assert_mentions(read_as_text("tests"), "Is a directory");
    assert_mentions(read_as_text("tests/absent.yaml"), "cannot open tests/absent.yaml");
}

TEST(a_huge_or_deeply_nested_file_is_refused)
{
    char *text = xcalloc(YAML_MAX_BYTES + 1, 1);
    memset(text, '[', YAML_MAX_BYTES + 1);
    assert_mentions(read_as_text(memory_file(text, YAML_MAX_BYTES + 1)), "larger than the limit");
    assert_mentions(read_as_text(memory_file(text, YAML_MAX_BYTES)), "brackets are open");
    free(text);
}

RUN_TESTS(cmocka_unit_test(nesting_becomes_dotted_keys),
          cmocka_unit_test(encoding_and_line_endings_make_no_difference),
          cmocka_unit_test(an_error_gives_its_line_number),
          cmocka_unit_test(a_huge_or_deeply_nested_file_is_refused))
