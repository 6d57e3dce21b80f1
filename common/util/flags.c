#include "common/util/flags.h"

#include "common/util/text.h"
#include "common/util/version.h"

#include <stdio.h>
#include <string.h>

enum { HELP_COLUMN = 24 };

/* The options that need no entry in a table. */
static const struct flag HELP = {"help"}, VERSION = {"version"};

static const char *program_name(const struct usage *usage)
{
    return usage->program ? usage->program : "gradex";
}

static _Noreturn void print_help(const struct usage *usage)
{
    printf("usage: %s %s\n\n%s\n\n", program_name(usage), usage->synopsis, usage->purpose);
    for (size_t i = 0; i < COUNT_OF(usage->tables) && usage->tables[i]; i++) {
        for (const struct flag *flag = usage->tables[i]; flag->name; flag++) {
            int width = printf("  --%s %s", flag->name, flag->value_name ? flag->value_name : "");
            printf("%*s  %s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 0, "", flag->help);
        }
    }
    if (usage->epilogue)
        printf("\n%s", usage->epilogue);
    exit(EXIT_DONE);
}

/* The result of comparing a typed name with all known options. */
struct flag_search {
    char name[64];
    const struct flag *exact, *prefixed, *nearest;
    int prefixed_count; /* the number of options that start with the name */
};

static void compare_flag(struct flag_search *search, const struct flag *flag)
{
    if (strcmp(search->name, flag->name) == 0)
        search->exact = flag;
    if (strncmp(search->name, flag->name, strlen(search->name)) == 0) {
        search->prefixed = flag;
        search->prefixed_count++;
    }
    if (edit_distance(search->name, flag->name) <
        edit_distance(search->name, search->nearest->name))
        search->nearest = flag;
}

static const struct flag *find_flag_or_exit(const struct usage *usage, const char *command,
                                            const char *word)
{
    /* getopt_long reads "-hx" as "-h -x", and so prints the help. */
    if (strcmp(word, "-h") == 0 || (usage->program && strncmp(word, "-h", 2) == 0))
        print_help(usage);
    size_t dashes = strspn(word, "-");
    struct flag_search search = {.nearest = &HELP};
    snprintf(search.name, sizeof search.name, "%.*s", (int)strcspn(word + dashes, "="),
             word + dashes);
    compare_flag(&search, &HELP);
    if (usage->program)
        compare_flag(&search, &VERSION);
    for (size_t i = 0; i < COUNT_OF(usage->tables) && usage->tables[i]; i++)
        for (const struct flag *flag = usage->tables[i]; flag->name; flag++)
            compare_flag(&search, flag);
    if (dashes == 2 && search.exact)
        return search.exact;
    if (dashes == 2 && usage->program && search.prefixed_count == 1)
        return search.prefixed;
    die(EXIT_BAD_INPUT, "%s has no option %s; did you mean --%s?",
        usage->program ? usage->program : command, word, search.nearest->name);
}

static void apply_switch(const struct usage *usage, const struct flag *flag)
{
    if (flag == &HELP)
        print_help(usage);
    if (flag == &VERSION)
        exit(printf("%s " GRADEX_VERSION "\n", program_name(usage)) < 0);
    *flag->on = true;
}

/* Applies the option in words[0]. Returns 1 if it used words[1] as its value, and otherwise 0. */
static int apply_flag(const struct usage *usage, const struct flag *flag, char **words)
{
    const char *equals = strchr(words[0], '=');
    if (!flag->value_name) {
        if (equals)
            die(EXIT_BAD_INPUT, "--%s takes no value", flag->name);
        apply_switch(usage, flag);
        return 0;
    }
    const char *value = equals ? equals + 1 : words[1];
    bool next_is_option = !equals && value && strncmp(value, "--", 2) == 0;
    if (!value || (next_is_option && !usage->program))
        die(EXIT_BAD_INPUT, "--%s needs a value: --%s %s", flag->name, flag->name,
            flag->value_name);
    if (flag->uses)
        LIST_ADD(flag->uses, (struct flag_use){flag->name, value});
    else if (flag->values)
        LIST_ADD(flag->values, value);
    else
        *flag->value = value;
    return equals ? 0 : 1;
}

struct words flags_parse_or_exit(int argc, char **argv, const struct usage *usage)
{
    struct words operands = {0};
    bool options_ended = false;
    for (int i = 1; i < argc; i++) {
        /* A lone dash and a negative number are operands. */
        bool is_option = !options_ended && argv[i][0] == '-' && !strchr("0123456789.", argv[i][1]);
        if (!is_option)
            LIST_ADD(&operands, argv[i]);
        else if (strcmp(argv[i], "--") == 0)
            options_ended = true;
        else
            i += apply_flag(usage, find_flag_or_exit(usage, argv[0], argv[i]), argv + i);
    }
    if (operands.count > usage->max_operands)
        die(EXIT_BAD_INPUT, "unexpected argument '%s'; usage: %s %s",
            operands.at[usage->max_operands], program_name(usage), usage->synopsis);
    return operands;
}

double flag_number_or_exit(const char *name, const char *text, double low, double high)
{
    double value;
    if (!parse_double(text, &value) || value < low || value > high)
        die(EXIT_BAD_INPUT, "--%s %s: give a number from %.10g to %.10g", name, text, low, high);
    return value;
}
