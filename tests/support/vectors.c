#include "tests/support/vectors.h"

#include "common/util/text.h"
#include "common/util/yaml_file.h"
#include "tests/support/unit.h"

#include <stdio.h>

static void blank_brackets(char *text)
{
    for (; *text; text++)
        if (*text == '[' || *text == ']')
            *text = ' ';
}

static void read_values(double *values, size_t count, const char *format, va_list args)
{
    char key[64];
    vsnprintf(key, sizeof key, format, args);
    struct yaml_file file;
    struct error error;
    if (!yaml_file_read(&file, "tests/data/method-vectors.json", &error))
        fail_msg("%s", error.text);
    const struct yaml_entry *entry = yaml_file_find(&file, key);
    if (entry)
        blank_brackets(entry->value);
    bool ok = entry && parse_doubles(entry->value, values, count);
    yaml_file_free(&file);
    if (!ok)
        fail_msg("the vectors have no %s with %zu numbers", key, count);
}

double vectors_real(const char *key, ...)
{
    double value = NAN;
    va_list args;
    va_start(args, key);
    read_values(&value, 1, key, args);
    va_end(args);
    return value;
}

void vectors_reals(double *values, size_t count, const char *key, ...)
{
    va_list args;
    va_start(args, key);
    read_values(values, count, key, args);
    va_end(args);
}
