#include "common/util/flags.h"

#include "common/util/text.h"

#include <stdio.h>
#include <string.h>

static _Noreturn void print_help(const struct usage *usage)
{
    printf("usage: gradex %s\n\n%s\n\n", usage->synopsis, usage->purpose);
    for (size_t i = 0; i < COUNT_OF(usage->tables) && usage->tables[i]; i++) {
        for (const struct flag *flag = usage->tables[i]; flag->name; flag++) {
            int used = printf("  --%s %s", flag->name, flag->value_name ? flag->value_name : "");
            printf("%*s  %s\n", used < 24 ? 24 - used : 0, "", flag->help);
        }
    }
    exit(EXIT_DONE);
}

static const struct flag *flag_or_exit(const struct usage *usage, const char *command,
                                       const char *word)
{
    char name[64];
    const char *start = word + strspn(word, "-"), *nearest = "help";
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    for (size_t i = 0; i < COUNT_OF(usage->tables) && usage->tables[i]; i++) {
        for (const struct flag *flag = usage->tables[i]; flag->name; flag++) {
            if (start == word + 2 && strcmp(name, flag->name) == 0)
                return flag;
            if (edit_distance(name, flag->name) < edit_distance(name, nearest))
                nearest = flag->name;
        }
    }
    die(EXIT_BAD_INPUT, "%s has no option %s; did you mean --%s?", command, word, nearest);
}

/* Returns how many more words it took. */
static int take_flag(const struct flag *flag, char **words)
{
    const char *equals = strchr(words[0], '='), *value = equals ? equals + 1 : words[1];
    if (flag->on && equals)
        die(EXIT_BAD_INPUT, "--%s takes no value", flag->name);
    if (flag->on) {
        *flag->on = true;
        return 0;
    }
    if (!value || (!equals && strncmp(value, "--", 2) == 0))
        die(EXIT_BAD_INPUT, "--%s needs a value: --%s %s", flag->name, flag->name,
            flag->value_name);
    if (flag->values)
        LIST_ADD(flag->values, value);
    else
        *flag->value = value;
    return !equals;
}

struct words flags_parse_or_exit(int argc, char **argv, const struct usage *usage)
{
    struct words operands = {0};
    bool only_operands = false;
    for (int i = 1; i < argc; i++) {
        if (only_operands || argv[i][0] != '-' || !argv[i][1])
            LIST_ADD(&operands, argv[i]);
        else if (strcmp(argv[i], "--") == 0)
            only_operands = true;
        else if (is_one_of(argv[i], "--help|-h"))
            print_help(usage);
        else
            i += take_flag(flag_or_exit(usage, argv[0], argv[i]), argv + i);
    }
    if (operands.count > usage->most_operands)
        die(EXIT_BAD_INPUT, "unexpected argument '%s'; usage: gradex %s",
            operands.at[usage->most_operands], usage->synopsis);
    return operands;
}

double flag_number_or_exit(const char *name, const char *text, double low, double high)
{
    double value;
    if (!parse_real(text, &value) || value < low || value > high)
        die(EXIT_BAD_INPUT, "--%s %s: give a number from %.10g to %.10g", name, text, low, high);
    return value;
}
