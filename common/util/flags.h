/* Command lines, from a table that also gives --help. */
#pragma once
#include "common/util/list.h"

struct words LIST_OF(const char *);

/* Exactly one of the three places is set. A table ends with a zeroed entry. */
struct flag {
    const char *name, *value_name, *help; /* value_name is NULL for a switch */
    bool *on;
    const char **value;   /* the last one given */
    struct words *values; /* all of them */
};

struct usage {
    const char *synopsis, *purpose;
    const struct flag *tables[3];
    size_t most_operands;
};

/* Fills in the flags' places, and returns the operands; release them with free(operands.at).
 * Exits after --help, and on a mistake. */
struct words flags_parse_or_exit(int argc, char **argv, const struct usage *usage);
/* Exits if `text` is not a number in that range. */
double flag_number_or_exit(const char *name, const char *text, double low, double high);
