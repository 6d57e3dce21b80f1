#include "tools/lib/results/loaded_map.h"

#include "common/map/state_bytes.h"
#include "common/messages/codec.h"
#include "tools/lib/log/run_log.h"
#include "tools/lib/mapfile/map_reader.h"
#include "tools/lib/mapfile/state_file.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A killed run's map.pgm is at most a few seconds older than its log. If it knows this many times
 * as many cells, the log has ended early. */
#define LOG_ENDED_EARLY_RATIO 1.05

enum { BOUNDARY_RECORD, KEEP_OUT_RECORD };

void loaded_map_free(struct loaded_map *loaded)
{
    state_store_free(&loaded->records);
    free(loaded->warnings.at);
    *loaded = (struct loaded_map){0};
}

void loaded_map_send(const struct loaded_map *loaded, const struct publisher *out)
{
    state_records_send(loaded->records.records, true, 0, out);
    struct hint_message hint = {loaded->hint.x, loaded->hint.y, loaded->hint.yaw};
    if (loaded->has_hint)
        publish(out, &(struct message){TOPIC_HINT, .hint = hint});
}

void loaded_map_from_run(struct loaded_map *loaded, const struct run_state *run_state)
{
    const struct map *grid = run_state_saved_map(run_state);
    if (!grid->known_cells)
        return;
    const struct current_zones *zones = &run_state->zones;
    resume_point_store(&run_state->resume, grid, &loaded->records);
    state_store_put(&loaded->records, state_key(STATE_ZONES, BOUNDARY_RECORD), zones->boundary,
                    strlen(zones->boundary));
    state_store_put(&loaded->records, state_key(STATE_ZONES, KEEP_OUT_RECORD), zones->keep_out,
                    strlen(zones->keep_out));
}

/* Collects the `restore` messages that mapper_d got before it published anything. */
static bool on_early_message(void *receiver, const struct frame *frame,
                             const struct message *message)
{
    (void)frame;
    struct loaded_map *loaded = receiver;
    if (!message || message->topic != TOPIC_RESTORE)
        return !message;
    const struct restore_message *restore = &message->restore;
    enum topic topic = topic_from_name(restore->topic);
    struct message saved;
    struct error error;
    if ((topic != TOPIC_STATE && topic != TOPIC_HINT) ||
        !message_decode(&saved, topic, restore->payload.at, restore->payload.count, &error))
        return true;
    if (topic == TOPIC_STATE) {
        state_store_apply(&loaded->records, &saved, NULL);
    } else {
        loaded->has_hint = true;
        loaded->hint = (struct pose){saved.hint.x, saved.hint.y, saved.hint.yaw};
    }
    message_free(&saved);
    return true;
}

void loaded_map_from_log_start(struct loaded_map *loaded, const char *log_path)
{
    struct run_log log = {on_early_message, loaded, TOPIC_BIT(RESTORE) | TOPIC_BIT(POSE)};
    struct error error;
    run_log_read(log_path, &log, &error);
}

/* A recorded run, as far as it has been read. */
struct recovery {
    struct settings settings;
    struct run_state run_state;
    bool configured;
};

static bool on_logged_message(void *receiver, const struct frame *frame,
                              const struct message *message)
{
    (void)frame;
    struct recovery *recovery = receiver;
    if (!recovery->configured)
        run_state_configure(&recovery->run_state, &recovery->settings);
    recovery->configured = true;
    if (message)
        run_state_update(&recovery->run_state, message, NULL);
    return true;
}

/* The log holds all that map.state would, up to the last second of a killed run. */
static bool recover_from_log(struct loaded_map *loaded, const char *path, struct error *error)
{
    struct recovery *recovery = xcalloc(1, sizeof *recovery);
    struct loaded_map at_start = {0};
    loaded_map_from_log_start(&at_start, path);
    if (loaded_map_exists(&at_start))
        resume_point_start(&recovery->run_state.resume, &at_start.records);
    loaded_map_free(&at_start);
    settings_init(&recovery->settings);
    struct run_log log = {on_logged_message, recovery,
                          TOPIC_BIT(MAP) | TOPIC_BIT(STATE) | TOPIC_BIT(LOCALIZATION) |
                              TOPIC_BIT(CONTACTS) | TOPIC_BIT(ZONES) | TOPIC_BIT(POSE),
                          &recovery->settings};
    bool ok = run_log_read(path, &log, error);
    if (ok)
        loaded_map_from_run(loaded, &recovery->run_state);
    run_state_free(&recovery->run_state);
    free(recovery);
    return ok && (loaded_map_exists(loaded) || fail(error, "%s holds no map", path));
}

struct folder {
    const char *path;
    char *state, *log, *yaml, *summary;
};

static bool exists(const char *path)
{
    return access(path, F_OK) == 0;
}

/* A map whose zones are lost must not be used unasked: the robot would drive into them. */
static bool read_records(struct loaded_map *loaded, const struct folder *folder,
                         struct error *error)
{
    struct error damage = {""};
    if (exists(folder->state) && state_file_read(&loaded->records, folder->state, &damage))
        return true;
    error_set(error, "there is no " RUN_LOG_FILE);
    bool recovered = exists(folder->log) && recover_from_log(loaded, folder->log, error);
    if (*damage.text && !recovered)
        return fail(error,
                    "%s. It cannot be recovered, because %s. To go on without the zones and the "
                    "pose graph, give --map %s",
                    damage.text, error->text, folder->yaml);
    if (*damage.text)
        warnings_set(&loaded->warnings, "saved_state_damaged", "%s; it was recovered from %s",
                     damage.text, folder->log);
    else if (!recovered && !exists(folder->yaml))
        return fail(error, "%s has no map.yaml, and %s; name a run's folder or a YAML file",
                    folder->path, error->text);
    else if (!recovered && exists(folder->log))
        warnings_set(&loaded->warnings, "saved_state_damaged",
                     "%s, so only map.yaml is used, without any zones of that run", error->text);
    return true;
}

static bool same_cells(const struct map *a, const struct map *b)
{
    if (a->resolution_m != b->resolution_m || a->known_cells != b->known_cells)
        return false;
    FOR_EACH_CELL (c, a->box)
        if (map_log_odds(a, c) && map_log_odds(a, c) * map_log_odds(b, c) <= 0)
            return false;
    return true;
}

/* Makes `grid` the map, which the pose graph then no longer describes. */
static void replace_grid(struct loaded_map *loaded, const struct map *grid, const char *why)
{
    if (state_store_kinds(&loaded->records, STATE_GRAPH, STATE_GRAPH).count)
        warnings_set(&loaded->warnings, "saved_graph_unused",
                     "%s, so the image is used without the saved pose graph", why);
    struct state_store kept = {0};
    state_put_grid(&kept, STATE_GRID, grid);
    state_store_put_all(&kept,
                        state_store_kinds(&loaded->records, STATE_GRID + 1, STATE_KIND_LIMIT));
    state_store_free(&loaded->records);
    loaded->records = kept;
}

/* The image counts for more than the records if someone has edited it. */
static bool choose_grid(struct loaded_map *loaded, const struct folder *folder,
                        const struct map *stored, const struct mapper_settings *mapper,
                        struct error *error)
{
    struct map image = {0};
    bool fits = stored->known_cells && stored->resolution_m == mapper->resolution_m;
    if (!fits && !exists(folder->yaml))
        return fail(error, "%s has cells of %g m; leave out mapper.resolution_m", folder->path,
                    stored->resolution_m);
    if (!exists(folder->yaml))
        return true;
    if (!map_read(&image, folder->yaml, mapper->resolution_m, mapper, error)) {
        if (fits)
            warnings_set(&loaded->warnings, "saved_image_unused",
                         "%s; the map is used as that run left it", error->text);
        return fits;
    }
    if (!fits)
        replace_grid(loaded, &image, "mapper.resolution_m differs from that of the saved map");
    else if ((exists(folder->summary) || exists(folder->state)) && !same_cells(&image, stored))
        replace_grid(loaded, &image, "map.pgm or map.yaml differs from what that run recorded");
    else if ((double)image.known_cells > LOG_ENDED_EARLY_RATIO * (double)stored->known_cells)
        replace_grid(loaded, &image, "the log of that run ends early");
    map_free(&image);
    return true;
}

static bool take_zones(const struct state_store *records, struct settings *settings,
                       struct error *error)
{
    struct state_records zones = state_store_kinds(records, STATE_ZONES, STATE_ZONES);
    bool ok = true;
    for (size_t i = 0; ok && i < zones.count; i++) {
        bool is_boundary = zones.at[i].key == state_key(STATE_ZONES, BOUNDARY_RECORD);
        char *text = xformat("%.*s", (int)zones.at[i].size, (const char *)zones.at[i].data);
        ok = settings_set(settings, is_boundary ? "mission.boundary" : "mission.keep_out", text,
                          error);
        free(text);
    }
    return ok;
}

static bool read_folder(struct loaded_map *loaded, const char *path, bool keep_resolution,
                        struct settings *settings, struct error *error)
{
    struct folder folder = {path, xformat("%s/" STATE_FILE, path),
                            xformat("%s/" RUN_LOG_FILE, path), xformat("%s/map.yaml", path),
                            xformat("%s/summary.json", path)};
    struct map stored = {0};
    bool ok = read_records(loaded, &folder, error);
    if (ok && state_get_grid(&loaded->records, STATE_GRID, &stored) && stored.known_cells &&
        !keep_resolution)
        settings->mapper.resolution_m = stored.resolution_m;
    ok = ok && choose_grid(loaded, &folder, &stored, &settings->mapper, error) &&
         take_zones(&loaded->records, settings, error);
    map_free(&stored);
    free(folder.state);
    free(folder.log);
    free(folder.yaml);
    free(folder.summary);
    return ok;
}

static bool is_another_result(const char *path)
{
    static const char *const endings[] = {".pgm", ".png", ".state", ".mcap", ".json"};
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < COUNT_OF(endings); i++)
        if (strcmp(dot, endings[i]) == 0)
            return true;
    return false;
}

bool loaded_map_read(struct loaded_map *loaded, const char *path, bool keep_resolution,
                     struct settings *settings, struct error *error)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return fail(error, "%s: %s; name a run's folder or a YAML file", path, strerror(errno));
    if (S_ISDIR(file.st_mode))
        return read_folder(loaded, path, keep_resolution, settings, error);
    if (is_another_result(path))
        return fail(error, "%s is not a YAML file; name the map's YAML file, or a run's folder",
                    path);
    struct map grid = {0};
    bool ok = map_read(&grid, path, settings->mapper.resolution_m, &settings->mapper, error);
    state_put_grid(&loaded->records, STATE_GRID, &grid);
    map_free(&grid);
    return ok;
}
