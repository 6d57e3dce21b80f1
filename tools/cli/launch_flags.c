#include "tools/cli/launch_flags.h"

#include "common/bus/bus_tcp.h"
#include "common/util/output_relay.h"

#include <string.h>

void launch_flags_init(struct launch_flags *flags, struct launch *launch)
{
    *launch = (struct launch){.stages = ALL_DAEMONS};
    settings_init(&launch->settings);
    *flags = (struct launch_flags){
        .table = {
            {"out", "DIR", "the folder for the results; default: gradex-DATE-TIME",
             .value = &launch->out},
            {"force", NULL, "replace an earlier run in DIR", .on = &launch->force},
            {"map", "PATH", "go on from an earlier run's folder, or from a map_server YAML file",
             .value = &flags->map.map},
            {"continue", NULL, "go on from the last gradex-DATE-TIME here that has a map",
             .on = &flags->map.last},
            {"pose", "X,Y,YAW", "a hint of where the robot starts in that map",
             .value = &flags->map.pose},
            {"view", "[HOST:]PORT", "serve the live view; on loopback unless HOST is given",
             .value = &launch->view},
            {"preset", "NAME", "apply a group of settings: default, paper or waffle_pi",
             .values = &flags->presets},
            {"config", "FILE.yaml", "read settings from a file; overrides the preset",
             .values = &flags->configs},
            {"set", "KEY=VALUE", "change one setting; overrides the file; repeatable",
             .values = &flags->assignments},
            {"stage", "NAME=COMMAND",
             "run COMMAND instead of a daemon; with `none`, start it yourself",
             .values = &flags->stages},
            {"listen", "[HOST:]PORT",
             "accept stages over TCP on PORT and PORT + 1; default HOST: loopback",
             .value = &launch->listen},
            {"key", "FILE", "robot.key from `gradex keys`; required unless --listen is on loopback",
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

static void replace_stage(struct launch *launch, const char *text)
{
    char name[32];
    size_t length = strcspn(text, "=");
    snprintf(name, sizeof name, "%.*s", (int)length, text);
    int stage = pipeline_stage_from_name(name);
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
    output_relay_start(); /* a command may print before it launches the run */
    given_settings_init(&flags->given);
    apply_each(&flags->presets, &flags->given.values, settings_apply_preset);
    apply_each(&flags->configs, &flags->given.values, settings_load);
    apply_each(&flags->assignments, &flags->given.values, settings_assign);
    given_settings_apply(&flags->given, &launch->settings);
    flags->sets_range = given_settings_has(&flags->given, "lidar.range_m");
    for (size_t i = 0; i < flags->stages.count; i++)
        replace_stage(launch, flags->stages.at[i]);
    free(flags->stages.at);
    check_listener_or_exit(launch);
    map_flags_apply_or_exit(&flags->map, &flags->given, launch);
}
