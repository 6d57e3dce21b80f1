#include "tools/view/scene.h"

#include "common/messages/localization.h"
#include "tools/lib/results/json.h"
#include "tools/lib/results/summary.h"
#include "tools/view/health.h"
#include "tools/view/history.h"
#include "tools/view/prediction.h"
#include "tools/view/shapes.h"
#include "tools/view/tiles.h"

#include <inttypes.h>
#include <string.h>

/* On a real robot, the pose for a scan can arrive a few scans later. */
enum { RECENT_SCANS = 4 };
enum { MAX_CANDIDATES = 32 }; /* more would hide the map */

struct stored_scan {
    int64_t stamp_ns;
    struct scan_message scan; /* its arrays point into `values` */
    float *values;
};

struct scene {
    const struct run_state *run_state;
    struct json_cache cache;
    struct {
        json_cache_id about, settings, status, mission, scan, route, path, zones, stages, warnings,
            summary, fit, prediction, goals, localization;
    } id;
    struct tiles tiles, searched_tiles;
    double searched_cell_m; /* of the map in which the robot searches for its place */
    bool is_searching;
    struct history history;
    struct health health;
    int64_t now_ns; /* the stamp of the latest scan, odometry or pose */
    struct stored_scan scans[RECENT_SCANS];
    size_t scans_seen;
    int64_t zone_changes; /* as counted by the run state, when the zones were last written */
    struct error reason;  /* of the last `mission` message */
    char state[20], stop_reason[201];
    bool has_base;
    double battery_v, speed_mps, turn_rad_s;
};

static void write_text_member(const char *key, const char *text, FILE *out)
{
    fprintf(out, "\"%s\":", key);
    json_write_text(text, out);
}

static void add_event(struct scene *scene, const char *stage, const char *level, const char *what,
                      const char *why)
{
    char *text = xformat("%s%s%s", what, *why ? ": " : "", why);
    const struct run_state *run_state = scene->run_state;
    double time_s =
        run_state->trajectory.count ? seconds(scene->now_ns) - seconds(run_state->first_ns) : 0;
    history_add_event(&scene->history, &scene->cache,
                      max_d(time_s, run_state_duration_s(run_state)),
                      (struct event_message){stage, level, text});
    free(text);
}

static void set_about(struct scene *scene, const struct settings *settings, const char *title)
{
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out, "{\"radius_m\":%g,\"dry_run\":%s,", settings->robot.radius_m,
            settings->mission.dry_run ? "true" : "false");
    write_text_member("title", title, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.about, "about");
}

static void set_settings(struct scene *scene, const struct settings *settings)
{
    struct settings defaults;
    settings_init(&defaults);
    FILE *out = json_cache_begin(&scene->cache);
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        char *text = setting_text(settings, &SETTING_TABLE[i]);
        char *initial = setting_text(&defaults, &SETTING_TABLE[i]);
        fprintf(out, "%c{\"key\":\"%s\",\"changed\":%s,", i ? ',' : '[', SETTING_TABLE[i].key,
                strcmp(text, initial) != 0 ? "true" : "false");
        write_text_member("value", text, out);
        putc('}', out);
        free(text);
        free(initial);
    }
    putc(']', out);
    json_cache_commit(&scene->cache, &scene->id.settings, "settings");
}

static void set_zones(struct scene *scene)
{
    scene->zone_changes = scene->run_state->zones.changes;
    shapes_write_zones(&scene->run_state->zones.parsed, json_cache_begin(&scene->cache));
    json_cache_commit(&scene->cache, &scene->id.zones, "zones");
}

struct scene *scene_new(const struct run_state *run_state, const struct settings *settings,
                        const char *title)
{
    struct scene *scene = xcalloc(1, sizeof *scene);
    scene->run_state = run_state;
    set_about(scene, settings, title);
    set_settings(scene, settings);
    set_zones(scene);
    return scene;
}

void scene_free(struct scene *scene)
{
    for (size_t i = 0; i < RECENT_SCANS; i++)
        free(scene->scans[i].values);
    free(scene->tiles.at);
    free(scene->searched_tiles.at);
    history_free(&scene->history);
    json_cache_free(&scene->cache);
    free(scene);
}

static void on_scan(struct scene *scene, const struct scan_message *scan, int64_t stamp_ns)
{
    struct stored_scan *stored = &scene->scans[scene->scans_seen++ % RECENT_SCANS];
    size_t count = scan->ranges_m.count;
    float *values = xrealloc(stored->values, 2 * count + 1, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        /* Deskew: remove the robot's rotation since the beam was measured, or walls would look
         * tilted. */
        float turned_rad = scan->ages_s.count ? (float)scene->turn_rad_s * scan->ages_s.at[i] : 0;
        values[i] = scan->bearings_rad.at[i] - turned_rad;
        values[count + i] = scan->ranges_m.at[i];
    }
    *stored =
        (struct stored_scan){stamp_ns,
                             {scan->origin_x_m, scan->origin_y_m, .range_max_m = scan->range_max_m,
                              .bearings_rad = {values, count}, .ranges_m = {values + count, count}},
                             values};
}

static void on_route(struct scene *scene, const struct route_message *route)
{
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out, "{\"id\":%" PRId64 ",\"line\":", route->id);
    shapes_write_line(route->x, route->y, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.route, "route");
}

static void on_path(struct scene *scene, const struct path_message *path)
{
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out,
            "{\"id\":%" PRId64 ",\"length_m\":%.2f,\"gain\":%.5g,\"route_length_m\":%.2f,"
            "\"route_gain\":%.5g,\"line\":",
            path->id, path->length_m, path->gain, path->route_length_m, path->route_gain);
    shapes_write_line(path->x, path->y, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.path, "path");
}

static void write_causes(const struct run_state *run_state, FILE *out)
{
    fputs("\"causes\":[", out);
    for (size_t i = 0; i < run_state->unreached.count; i++)
        fprintf(out, "%s\"%s\"", i ? "," : "",
                unreached_cause_name(run_state->unreached.at[i].cause));
    putc(']', out);
}

static void on_mission(struct scene *scene, const struct mission_message *mission)
{
    bool paused_anew = strcmp(mission->state, "paused") == 0 && *mission->reason &&
                       strcmp(mission->reason, scene->reason.text) != 0;
    if (paused_anew || strcmp(mission->state, scene->state) != 0)
        add_event(scene, "planner_d", strcmp(mission->outcome, "fault") == 0 ? "error" : "info",
                  mission->state, mission->reason);
    snprintf(scene->state, sizeof scene->state, "%s", mission->state);
    error_set(&scene->reason, "%s", mission->reason);
    if (scene->zone_changes != scene->run_state->zones.changes)
        set_zones(scene);
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out, "{\"home\":[%ld,%ld],\"unreachable\":", lround(100 * mission->home_x),
            lround(100 * mission->home_y));
    shapes_write_line(mission->unreachable_x, mission->unreachable_y, out);
    putc(',', out);
    write_causes(scene->run_state, out);
    putc(',', out);
    write_text_member("state", mission->state, out);
    putc(',', out);
    write_text_member("outcome", mission->outcome, out);
    putc(',', out);
    write_text_member("reason", mission->reason, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.mission, "mission");
}

static void on_zones(struct scene *scene)
{
    if (scene->zone_changes == scene->run_state->zones.changes)
        return;
    set_zones(scene);
    const struct zones *zones = &scene->run_state->zones.parsed;
    char count[64];
    snprintf(count, sizeof count, "%zu keep-out%s", zones->count - zones->boundaries,
             zones->boundaries ? " and a boundary" : "");
    add_event(scene, "control", "info", "zones set", count);
}

static void on_goals(struct scene *scene, const struct goals_message *goals)
{
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out, "{\"answers\":\"%" PRId64 "\",\"places\":", goals->answers);
    shapes_write_line(goals->x, goals->y, out);
    putc(',', out);
    write_text_member("refusal", goals->refusal, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.goals, "goals");
}

static void on_localization(struct scene *scene, const struct localization_message *message)
{
    const struct map *map = &scene->run_state->map;
    scene->is_searching = strcmp(message->state, LOCALIZATION_SURE) != 0;
    if (scene->is_searching && message->follows_searched_map && map->complete) {
        tiles_mark_all(&scene->searched_tiles, map);
        tiles_refresh(&scene->searched_tiles, map, "searched", &scene->cache);
        scene->searched_cell_m = map->resolution_m;
    }
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out, "{\"cell_m\":%.9g,\"candidates\":[", scene->searched_cell_m);
    for (size_t i = 0; i < message->x.count && i < MAX_CANDIDATES; i++)
        fprintf(out, "%s[%.2f,%.2f,%.3f]", i ? "," : "", message->x.at[i], message->y.at[i],
                message->yaw.at[i]);
    fputs("],", out);
    write_text_member("state", message->state, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.localization, "localization");
}

bool scene_is_searching(const struct scene *scene)
{
    return scene->is_searching;
}

void scene_on_message(struct scene *scene, const struct message *message)
{
    history_on_message(&scene->history, scene->run_state, message);
    if ((TOPIC_BIT(SCAN) | TOPIC_BIT(ODOM) | TOPIC_BIT(POSE)) >> message->topic & 1) {
        if (!scene->now_ns)
            health_start(&scene->health, message->stamp_ns);
        scene->now_ns = message->stamp_ns;
    }
    if (message->topic == TOPIC_DONE) {
        health_on_done(&scene->health, &message->done, scene->now_ns);
    } else if (message->topic == TOPIC_MAP) {
        tiles_mark_dirty(&scene->tiles, &scene->run_state->map, &message->map);
    } else if (message->topic == TOPIC_SCAN) {
        on_scan(scene, &message->scan, message->stamp_ns);
    } else if (message->topic == TOPIC_ODOM) {
        scene->battery_v = message->odom.battery_v;
        scene->speed_mps = message->odom.speed_mps;
        scene->turn_rad_s = message->odom.turn_rps;
    } else if (message->topic == TOPIC_PROGRESS) {
        scene->has_base = true;
        snprintf(scene->stop_reason, sizeof scene->stop_reason, "%s", message->progress.reason);
    } else if (message->topic == TOPIC_ROUTE) {
        on_route(scene, &message->route);
    } else if (message->topic == TOPIC_PATH) {
        on_path(scene, &message->path);
    } else if (message->topic == TOPIC_MISSION) {
        on_mission(scene, &message->mission);
    } else if (message->topic == TOPIC_PREDICTION) {
        prediction_write(&message->prediction, json_cache_begin(&scene->cache));
        json_cache_commit(&scene->cache, &scene->id.prediction, "prediction");
    } else if (message->topic == TOPIC_GOALS) {
        on_goals(scene, &message->goals);
    } else if (message->topic == TOPIC_LOCALIZATION) {
        on_localization(scene, &message->localization);
    } else if (message->topic == TOPIC_ZONES) {
        on_zones(scene);
    } else if (message->topic == TOPIC_CONTROL) {
        add_event(scene, "control", "info", message->control.command, message->control.reason);
    } else if (message->topic == TOPIC_EVENT) {
        add_event(scene, message->event.stage, message->event.level, message->event.text, "");
    }
}

static void write_fits(const struct run_state *run_state, FILE *out)
{
    putc('[', out);
    for (size_t i = 0; i < run_state->fits.count; i++) {
        const struct fit_sample *fit = &run_state->fits.at[i];
        fprintf(out, "%s[%.1f,%.2f,%.2f,%.2f]", i ? "," : "", fit->time_s, fit->fraction,
                fit->place.x, fit->place.y);
    }
    putc(']', out);
}

void scene_finish(struct scene *scene)
{
    const struct run_state *run_state = scene->run_state;
    add_event(scene, "run", strcmp(run_state->outcome, "fault") == 0 ? "error" : "info",
              run_state->outcome, run_state->reason);
    summary_write(run_state, json_cache_begin(&scene->cache));
    json_cache_commit(&scene->cache, &scene->id.summary, "summary");
    write_fits(run_state, json_cache_begin(&scene->cache));
    json_cache_commit(&scene->cache, &scene->id.fit, "fit");
}

static void refresh_status(struct scene *scene, const struct stamped_pose *robot)
{
    const struct run_state *run_state = scene->run_state;
    FILE *out = json_cache_begin(&scene->cache);
    fprintf(out,
            "{\"time_s\":%.1f,\"distance_m\":%.1f,\"explored_m2\":%.1f,\"cell_m\":%.9g,"
            "\"speed_mps\":%.2f,\"battery_v\":%.1f,",
            run_state_duration_s(run_state), run_state_distance_m(run_state),
            map_known_m2(&run_state->map), run_state->map.resolution_m, scene->speed_mps,
            scene->battery_v);
    if (scene->has_base || *scene->state)
        fputs("\"drives\":true,", out);
    if (run_state->truth.count)
        fprintf(out, "\"coverage\":%.5f,", run_state_coverage(run_state));
    if (robot)
        fprintf(out, "\"pose\":[%.3f,%.3f,%.3f],", robot->pose.x, robot->pose.y, robot->pose.yaw);
    if (robot && !scene->is_searching &&
        zones_violated(&run_state->zones.parsed, position(robot->pose)))
        fputs("\"trespassing\":true,", out);
    write_text_member("holding", scene->stop_reason, out);
    putc('}', out);
    json_cache_commit(&scene->cache, &scene->id.status, "status");
}

static void refresh_scan(struct scene *scene, const struct stamped_pose *robot)
{
    const struct scan_message *scan = &(struct scan_message){0};
    for (size_t i = 0; robot && i < RECENT_SCANS; i++)
        if (scene->scans[i].values && scene->scans[i].stamp_ns == robot->stamp_ns)
            scan = &scene->scans[i].scan;
    shapes_write_scan(scan, json_cache_begin(&scene->cache));
    json_cache_commit(&scene->cache, &scene->id.scan, "scan");
}

const struct json_cache *scene_refresh(struct scene *scene)
{
    const struct run_state *run_state = scene->run_state;
    const struct track *track = &run_state->trajectory;
    const struct stamped_pose *robot = track->count ? &track->at[track->count - 1] : NULL;
    refresh_status(scene, robot);
    refresh_scan(scene, robot);
    /* Skip a map that is partly retransmitted, or the rest of it would seem to have vanished. */
    if (run_state->map.complete || !run_state->map.in_sync || scene->id.summary)
        tiles_refresh(&scene->tiles, &run_state->map, "tile", &scene->cache);
    history_refresh(&scene->history, run_state, &scene->cache);
    health_write(&scene->health, scene->now_ns, run_state_duration_s(run_state),
                 json_cache_begin(&scene->cache));
    json_cache_commit(&scene->cache, &scene->id.stages, "stages");
    warnings_write_json(&run_state->warnings, "", json_cache_begin(&scene->cache));
    json_cache_commit(&scene->cache, &scene->id.warnings, "warnings");
    return &scene->cache;
}
