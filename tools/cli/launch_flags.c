#include "tools/cli/launch_flags.h"

#include "common/bus/bus_tcp.h"

#include <string.h>

void launch_flags_init(struct launch_flags *flags, struct launch *launch)
{
    *launch = (struct launch){.stages = ALL_DAEMONS};
    settings_init(&launch->settings);
    *flags = (struct launch_flags){
        .table = {
            {"out", "DIR", "where the results go; by default gradex-DATE-TIME",
             .value = &launch->out},
            {"force", NULL, "replace an earlier run in DIR", .on = &launch->force},
            {"view", "[HOST:]PORT", "serve the live view; on loopback unless HOST is given",
             .value = &launch->view},
            {"preset", "NAME", "default, paper or waffle_pi", .values = &flags->presets},
            {"config", "FILE.yaml", "settings, over the preset", .values = &flags->configs},
            {"set", "KEY=VALUE", "one setting, over the file; repeatable",
             .values = &flags->assignments},
            {"stage", "NAME=COMMAND",
             "run COMMAND in place of a daemon; `none` leaves the place open",
             .values = &flags->stages},
            {"listen", "[HOST:]PORT",
             "let stages join over TCP, on PORT and the next; loopback by default",
             .value = &launch->listen},
            {"key", "FILE", "robot.key from `gradex keys`; --listen needs it beyond loopback",
             .value = &launch->key},
        }};
}

static void apply_each(struct words *words, struct settings *settings,
                       bool (*apply)(struct settings *, const char *, struct error *))
{
    struct error error;
    for (size_t i = 0; i < words->count; i++)
        if (!apply(settings, words->at[i], &error))
            die(EXIT_BAD_INPUT, "%s", error.text);
    free(words->at);
    *words = (struct words){0};
}

static void swap_stage(struct launch *launch, const char *text)
{
    char name[32];
    size_t length = strcspn(text, "=");
    snprintf(name, sizeof name, "%.*s", (int)length, text);
    int stage = stage_named(name);
    if (stage < 0 || stage >= DAEMON_COUNT || !text[length] || !text[length + 1])
        die(EXIT_BAD_INPUT,
            "--stage %s: write NAME=COMMAND, where NAME is lidar_d, mapper_d, planner_d, "
            "optimizer_d or base_d",
            text);
    launch->commands[stage] = text + length + 1;
}

static void check_listener_or_exit(const struct launch *launch)
{
    struct bus_tcp tcp;
    struct error error;
    if (launch->key && !launch->listen)
        die(EXIT_BAD_INPUT, "--key is for a stage on another computer; add --listen HOST:PORT");
    if (launch->listen && !(bus_tcp_parse(&tcp, launch->listen, KEY_ROBOT, launch->key, &error) &&
                            bus_tcp_is_free(&tcp, &error)))
        die(EXIT_BAD_INPUT, "--listen: %s", error.text);
}

void launch_flags_apply_or_exit(struct launch_flags *flags, struct launch *launch)
{
    apply_each(&flags->presets, &launch->settings, settings_apply_preset);
    apply_each(&flags->configs, &launch->settings, settings_load);
    apply_each(&flags->assignments, &launch->settings, settings_assign);
    for (size_t i = 0; i < flags->stages.count; i++)
        swap_stage(launch, flags->stages.at[i]);
    free(flags->stages.at);
    check_listener_or_exit(launch);
}
