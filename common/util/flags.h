/* The command-line parser of all programs. One table of options drives both the parsing and the
 * text of --help. An option's value is written as `--name VALUE` or `--name=VALUE`, and `--` ends
 * the options. */
#pragma once
#include "common/util/list.h"

/* The strings are borrowed, usually from argv. */
struct words LIST_OF(const char *);

/* One occurrence of an option on the command line. */
struct flag_use {
    const char *name, *value;
};
struct flag_uses LIST_OF(struct flag_use);

/* One option. Set exactly one of the four destinations. A table ends with a zeroed entry. */
struct flag {
    const char *name, *value_name, *help; /* value_name is NULL if the option takes no value */
    bool *on;                             /* set to true if the option is given */
    const char **value;                   /* the last value given */
    struct words *values;                 /* all values given; the caller frees the list */
    struct flag_uses
        *uses; /* like `values`, but several options can share it and keep their order */
};

/* The command line of one command. */
struct usage {
    const char *synopsis, *purpose; /* for --help; the synopsis omits the program's name */
    const struct flag *tables[3];
    size_t max_operands; /* an operand is an argument that is not an option */
    /* NULL for a subcommand of gradex. Otherwise this is the name of a standalone program, which
     * also has --version and follows the rules of GNU getopt_long: an option may be shortened to a
     * unique prefix, and a value may start with "--". */
    const char *program;
    const char *epilogue; /* printed at the end of --help; may be NULL */
};

/* Stores the options in their destinations and returns the operands. The caller releases these
 * with free(operands.at). Exits after --help or --version, and with EXIT_BAD_INPUT on an error. */
struct words flags_parse_or_exit(int argc, char **argv, const struct usage *usage);
/* Parses `text`, the value of the option `name`. Exits unless it is a number from `low` to
 * `high`. */
double flag_number_or_exit(const char *name, const char *text, double low, double high);
