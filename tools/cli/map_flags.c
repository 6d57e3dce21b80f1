#include "tools/cli/map_flags.h"

#include "common/util/text.h"
#include "tools/lib/mapfile/floor_plan.h"
#include "tools/lib/results/out_folder.h"

#include <dirent.h>
#include <fnmatch.h>

#define MAX_POSE_M 1e6

static int is_dated_run(const struct dirent *entry)
{
    return fnmatch("gradex-[0-9]*-[0-9]*", entry->d_name, 0) == 0;
}

/* The map's own YAML file and image must not be among the results either. */
static bool check_out(const char *map, const char *out, struct error *error)
{
    if (out && is_same_file(map, out))
        return fail(error, "the results would replace the map in %s; choose another --out", map);
    char *image = floor_plan_image_path(map);
    bool ok = out_folder_preserves_input(out, map, error) &&
              (!image || out_folder_preserves_input(out, image, error));
    free(image);
    return ok;
}

static bool load(const char *path, const struct given_settings *given, struct launch *launch,
                 struct error *error)
{
    struct settings settings = launch->settings;
    if (!check_out(path, launch->out, error) ||
        !loaded_map_read(&launch->map, path, given_settings_has(given, "mapper.resolution_m"),
                         &settings, error)) {
        loaded_map_free(&launch->map);
        return false;
    }
    launch->settings = settings;
    given_settings_apply(given, &launch->settings);
    return true;
}

/* A run that failed at its start leaves a folder with no map, so earlier ones are tried too. */
static void load_last(const struct given_settings *given, struct launch *launch)
{
    struct dirent **names = NULL;
    struct error error;
    for (int i = scandir(".", &names, is_dated_run, versionsort); i-- > 0; free(names[i])) {
        if (loaded_map_exists(&launch->map))
            continue;
        if (load(names[i]->d_name, given, launch, &error))
            log_warning("going on from the map in %s/", names[i]->d_name);
        else
            log_warning("skipping a run: %s", error.text);
    }
    free(names);
    if (!loaded_map_exists(&launch->map))
        log_warning("no earlier run in this folder has a map, so a new one is begun");
}

static void set_hint_or_exit(const char *text, struct loaded_map *map)
{
    double pose[3];
    if (!parse_doubles(text, pose, 3) || hypot(pose[0], pose[1]) > MAX_POSE_M)
        die(EXIT_BAD_INPUT, "--pose %s: write X,Y,YAW in metres and radians, like 1.5,-2,0", text);
    map->has_hint = true;
    map->hint = (struct pose){pose[0], pose[1], wrap_angle(pose[2])};
}

void map_flags_apply_or_exit(const struct map_flags *flags, const struct given_settings *given,
                             struct launch *launch)
{
    struct error error;
    if (flags->map && flags->last)
        die(EXIT_BAD_INPUT, "--continue chooses the map itself; leave it out, or leave out --map");
    if (flags->map && !load(flags->map, given, launch, &error))
        die(EXIT_BAD_INPUT, "--map: %s", error.text);
    if (flags->last)
        load_last(given, launch);
    if (!loaded_map_exists(&launch->map)) {
        if (flags->pose && !flags->last)
            die(EXIT_BAD_INPUT, "--pose is a place in a saved map; add --map PATH");
        if (launch->settings.mapper.frozen && !flags->last)
            die(EXIT_BAD_INPUT, "mapper.frozen keeps a saved map as it is; add --map PATH");
        return;
    }
    if (!launch->settings.mapper.localize)
        die(EXIT_BAD_INPUT, "the robot must find itself in the map; leave mapper.localize on");
    if (flags->pose)
        set_hint_or_exit(flags->pose, &launch->map);
    for (size_t i = 0; i < launch->map.warnings.count; i++)
        log_warning("warning: %s", launch->map.warnings.at[i].text);
}
