/* `gradex replay`: rebuilds the map from a log, or runs one stage again on its recorded inputs. */
#include "tools/cli/commands.h"
#include "tools/cli/launch_flags.h"
#include "tools/lib/log/run_log.h"
#include "tools/replay/calibration/calibration.h"
#include "tools/replay/stage_replay.h"

#include <inttypes.h>
#include <sys/stat.h>

struct request {
    const char *path, *only, *speed;
    bool check;
    struct topic_selection choice;
};

static struct request parse_or_exit(int argc, char **argv, const struct launch_flags *shared)
{
    struct request request = {0};
    const struct flag own[] = {
        {"only", "STAGE", "run only this daemon, on its recorded inputs", .value = &request.only},
        {"check", NULL, "with --only: exit 1 if its output differs from the log's",
         .on = &request.check},
        {"speed", "N", "run at N times real time; default: as fast as possible",
         .value = &request.speed},
        {"scan", "TOPIC", "the scan topic, if the log has several", .value = &request.choice.scan},
        {"odom", "TOPIC", "the odometry source: a topic, `tf`, `tf:PARENT:CHILD` or `none`",
         .value = &request.choice.odom},
        {0}};
    struct usage usage = {"replay LOG [OPTION...]",
                          "Rebuilds the map and the trajectory from a log: gradex's run.mcap, "
                          "CARMEN,\na ROS 1 .bag, or a ROS 2 .db3, .mcap or folder.",
                          {own, shared->table},
                          1};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    if (!operands.count)
        die(EXIT_BAD_INPUT, "the log is missing; usage: gradex %s", usage.synopsis);
    request.path = operands.at[0];
    free(operands.at);
    if (request.check && !request.only)
        die(EXIT_BAD_INPUT, "--check compares one stage; add --only STAGE");
    if (request.only && (shared->map.map || shared->map.last))
        die(EXIT_BAD_INPUT, "--only plays what the stage consumed, with any map; leave out --map");
    if (request.only && (request.choice.scan || request.choice.odom))
        die(EXIT_BAD_INPUT, "--only plays what the stage consumed; leave out --scan and --odom");
    return request;
}

static enum stage_id stage_or_exit(const char *name)
{
    int stage = pipeline_stage_from_name(name);
    if (stage < 0 || stage >= DAEMON_COUNT)
        die(EXIT_BAD_INPUT, "--only %s: use lidar_d, mapper_d, planner_d, optimizer_d or base_d",
            name);
    return (enum stage_id)stage;
}

/* Refuses an output folder that contains the input log, because --force would delete the log. */
static void protect_log_or_exit(const char *log_path, const char *out)
{
    struct stat log, target;
    char *path = xformat("%s/" RUN_LOG_FILE, out);
    bool same = stat(log_path, &log) == 0 && stat(path, &target) == 0 &&
                log.st_dev == target.st_dev && log.st_ino == target.st_ino;
    free(path);
    if (same)
        die(EXIT_BAD_INPUT,
            "the results would replace %s, the log to be played; choose another --out", log_path);
}

/* Says what the log holds, and corrects the settings for the flaws in its data. */
static void calibrate_or_exit(const struct sensor_source *sensor_source,
                              const struct given_settings *given, struct launch *launch)
{
    log_warning("%" PRId64 " scans: %s", sensor_source->info.scans,
                sensor_source->info.description);
    struct calibration calibration = {sensor_source, given, &launch->settings};
    struct error error;
    if (!calibration_run(&calibration, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    launch->findings = calibration.findings;
    for (size_t i = 0; i < launch->findings.count; i++)
        log_warning("calibration: %s", launch->findings.at[i].text);
}

/* Runs lidar_d and mapper_d, and any other stage that the user has replaced with --stage. */
static void configure_mapping(const struct request *request, struct launch *launch)
{
    launch->stages = 1U << LIDAR_D | 1U << MAPPER_D;
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        launch->stages |= launch->commands[stage] ? 1U << stage : 0;
    launch->source[1] = "map";
    launch->source[3] = request->choice.scan ? request->choice.scan : "";
    launch->source[4] = request->choice.odom ? request->choice.odom : "";
}

static void configure_stage_replay_or_exit(const struct request *request,
                                           const struct sensor_source *sensor_source,
                                           struct launch *launch)
{
    enum stage_id only = stage_or_exit(request->only);
    struct error error;
    if (!stage_replay_is_possible(sensor_source->path, only, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    for (int stage = 0; stage < DAEMON_COUNT; stage++)
        if (launch->commands[stage] && stage != (int)only)
            die(EXIT_BAD_INPUT, "--only %s runs no %s; leave out that --stage", request->only,
                STAGE_NAMES[stage]);
    launch->stages = 1U << only;
    launch->rerun = true;
    launch->unsaved = request->check && !launch->out && !launch->view;
    launch->source[1] = request->check ? "check" : "only";
    launch->source[3] = request->only;
}

int replay_command(int argc, char **argv)
{
    static struct launch_flags shared; /* static, so that an exit is not reported as a leak */
    static struct launch launch;       /* static, so that its map is not reported as a leak */
    launch_flags_init(&shared, &launch);
    struct request request = parse_or_exit(argc, argv, &shared);
    launch.speed = request.speed ? flag_number_or_exit("speed", request.speed, 0, 1e6) : 0;
    struct sensor_source sensor_source;
    struct error error;
    if (!sensor_source_open(&sensor_source, request.path, &request.choice, &launch.settings,
                            &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    launch_flags_apply_or_exit(&shared, &launch);
    if (launch.out)
        protect_log_or_exit(sensor_source.path, launch.out);
    if (*sensor_source.info.damage.text) {
        launch.log_damage = sensor_source.info.damage.text;
        log_warning("warning: %s: %s; replaying what can be read", sensor_source.path,
                    launch.log_damage);
    }
    launch.source[0] = "gradex-player";
    launch.source[2] = sensor_source.path;
    if (request.only) {
        configure_stage_replay_or_exit(&request, &sensor_source, &launch);
    } else {
        calibrate_or_exit(&sensor_source, &shared.given, &launch);
        configure_mapping(&request, &launch);
        if (!loaded_map_exists(&launch.map) && run_log_detect(sensor_source.path))
            loaded_map_from_log_start(&launch.map, sensor_source.path);
    }
    int status = launch_run(&launch);
    free(launch.findings.at);
    return status;
}
