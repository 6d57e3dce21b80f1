/* The `gradex` program: runs the subcommand named by the first argument, or prints help. */
#include "common/util/flags.h"
#include "common/util/text.h"
#include "common/util/version.h"
#include "tools/cli/commands.h"
#include "tools/cli/reference.h"

#include <string.h>

/* A mistyped command gets a suggestion only if it is this close to a real one. */
enum { MAX_SUGGESTION_EDITS = 2 };

static const struct command {
    const char *name, *summary;
    int (*run)(int argc, char **argv);
} COMMANDS[] = {
#define COMMAND(name, summary) {#name, summary, name##_command},
#include "tools/cli/commands.def"
};

static void print_help(FILE *out)
{
    fputs("usage: gradex COMMAND [OPTION...]\n\n"
          "Explores a building with a TurtleBot3 and saves its map.\n\n",
          out);
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        fprintf(out, "  %-8s  %s\n", COMMANDS[i].name, COMMANDS[i].summary);
    fputs(
        "\n`gradex help COMMAND` describes a command. `gradex help settings` lists the settings,\n"
        "and `gradex help messages` the messages.\n"
        "Exit status: 0 for success, 1 for a fault or a failed check, 2 for bad input.\n",
        out);
}

static const struct command *find_command_or_exit(const char *name)
{
    const struct command *nearest = COMMANDS;
    for (const struct command *command = COMMANDS; command < COMMANDS + COUNT_OF(COMMANDS);
         command++) {
        if (strcmp(name, command->name) == 0)
            return command;
        if (edit_distance(name, command->name) < edit_distance(name, nearest->name))
            nearest = command;
    }
    if (edit_distance(name, nearest->name) > MAX_SUGGESTION_EDITS)
        die(EXIT_BAD_INPUT, "there is no command '%s'; `gradex --help` lists them", name);
    die(EXIT_BAD_INPUT, "there is no command '%s'; did you mean %s? `gradex --help` lists them",
        name, nearest->name);
}

static int help_command(int argc, char **argv)
{
    bool markdown = false;
    const struct flag flags[] = {{"markdown", NULL,
                                  "print the settings or the messages as Markdown tables",
                                  .on = &markdown},
                                 {0}};
    struct usage usage = {"help [COMMAND|settings|messages] [--markdown]",
                          "Describes a command, every setting or every message.",
                          {flags},
                          1};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    const char *subject = operands.count ? operands.at[0] : "help";
    free(operands.at);
    if (is_one_of(subject, "settings|presets"))
        (markdown ? reference_tabulate_settings : reference_print_settings)(stdout);
    else if (strcmp(subject, "messages") == 0)
        (markdown ? reference_tabulate_messages : reference_print_messages)(stdout);
    else if (strcmp(subject, "help") == 0)
        print_help(stdout);
    else
        return find_command_or_exit(subject)->run(2, (char *[]){(char *)subject, "--help", NULL});
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_BAD_INPUT;
    }
    if (is_one_of(argv[1], "help|--help|-h"))
        return help_command(argc - 1, argv + 1);
    if (is_one_of(argv[1], "version|--version|-V"))
        return puts("gradex " GRADEX_VERSION) < 0;
    return find_command_or_exit(argv[1])->run(argc - 1, argv + 1);
}
