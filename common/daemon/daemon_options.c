#include "common/daemon/daemon_options.h"

#include "common/bus/bus_folder.h"
#include "common/util/version.h"

#include <getopt.h>

static const struct option OPTIONS[] = {
    {"bus", required_argument, NULL, 'b'},    {"key", required_argument, NULL, 'k'},
    {"config", required_argument, NULL, 'c'}, {"preset", required_argument, NULL, 'p'},
    {"set", required_argument, NULL, 's'},    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'v'},      {0}};

static _Noreturn void print_help(const struct stage *stage)
{
    printf("usage: %s [OPTION...]\n\n%s\n\n"
           "  --bus FOLDER          the run to join; by default $GRADEX_BUS, or the only live one\n"
           "  --bus tcp://HOST:PORT a run that was started with --listen\n"
           "  --key FILE            its stage.key; by default $GRADEX_KEY\n"
           "  --preset NAME, --config FILE.yaml, --set KEY=VALUE\n"
           "                        over the run's settings, in the order given\n\nReads:",
           stage->name, stage->purpose);
    for (int topic = 0; topic < TOPIC_COUNT; topic++)
        if (stage->inputs >> topic & 1)
            printf(" %s", TOPICS[topic].name);
    printf("\n\nSettings:\n");
    settings_print_help(stage->sections, stdout);
    exit(EXIT_DONE);
}

static const char *given_bus(int argc, char **argv, const struct stage *stage)
{
    const char *bus = NULL;
    for (int option; (option = getopt_long(argc, argv, "h", OPTIONS, NULL)) != -1;) {
        if (option == 'h')
            print_help(stage);
        if (option == 'v')
            exit(printf("%s " GRADEX_VERSION "\n", stage->name) < 0);
        if (option == '?')
            die(EXIT_BAD_INPUT, "see --help");
        if (option == 'b')
            bus = optarg;
        if (option == 'k')
            setenv("GRADEX_KEY", optarg, 1);
    }
    if (optind < argc)
        die(EXIT_BAD_INPUT, "unexpected argument '%s'; see --help", argv[optind]);
    return bus;
}

static bool apply_options(int argc, char **argv, struct settings *settings, struct error *error)
{
    optind = 0;
    for (int option; (option = getopt_long(argc, argv, "h", OPTIONS, NULL)) != -1;)
        if ((option == 'c' && !settings_load(settings, optarg, error)) ||
            (option == 'p' && !settings_apply_preset(settings, optarg, error)) ||
            (option == 's' && !settings_assign(settings, optarg, error)))
            return false;
    return true;
}

void daemon_settings_or_exit(int argc, char **argv, const char *path, struct settings *settings)
{
    struct error error;
    settings_init(settings);
    if (path && !settings_load(settings, path, &error))
        die(EXIT_BAD_INPUT, "the run's settings: %s; is its gradex newer than ours?", error.text);
    if (!apply_options(argc, argv, settings, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
}

char *daemon_options_or_exit(int argc, char **argv, const struct stage *stage)
{
    struct error error;
    struct settings settings;
    const char *given = given_bus(argc, argv, stage);
    daemon_settings_or_exit(argc, argv, NULL, &settings);
    char *address = bus_folder_find(given, &error);
    if (!address)
        die(EXIT_BAD_INPUT, "%s", error.text);
    return address;
}
