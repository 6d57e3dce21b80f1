#include "tools/lib/results/out_folder.h"

#include "tools/lib/mapfile/map_picture.h"
#include "tools/lib/mapfile/map_writer.h"
#include "tools/lib/mapfile/state_file.h"
#include "tools/lib/results/loaded_map.h"
#include "tools/lib/results/map_pair.h"
#include "tools/lib/results/summary.h"
#include "tools/lib/results/unreached_floor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

static const char *const RUN_FILES[] = {"summary.json", "map.yaml",       "map.pgm",
                                        "map.png",      "trajectory.csv", "truth.csv",
                                        "run.mcap",     "report.html",    STATE_FILE};

static char *make_dated_folder(void)
{
    char date[32];
    time_t now = time(NULL);
    strftime(date, sizeof date, "%Y%m%d-%H%M%S", localtime(&now));
    char *path = xformat("gradex-%s", date);
    for (int n = 2; mkdir(path, 0777) != 0 && errno == EEXIST; n++) {
        free(path);
        path = xformat("gradex-%s-%d", date, n);
    }
    return path;
}

bool make_writable_folder(const char *folder)
{
    char *path = xformat("%s", folder);
    for (char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    free(path);
    struct stat file;
    if ((mkdir(folder, 0777) != 0 && errno != EEXIST) || stat(folder, &file) != 0)
        return false;
    errno = ENOTDIR;
    return S_ISDIR(file.st_mode) && access(folder, W_OK | X_OK) == 0;
}

double disk_free_bytes(int file)
{
    struct statvfs disk;
    if (fstatvfs(file, &disk) != 0 || !disk.f_blocks)
        return INFINITY;
    return (double)disk.f_bavail * (double)disk.f_frsize;
}

/* The files of an earlier run count as free space if they are to be replaced. They are not deleted
 * yet, so that a refused run loses nothing. */
static bool check_disk_space(const struct out_folder *folder, bool force, struct error *error)
{
    double free_bytes = disk_free_bytes(folder->lock);
    struct stat file;
    for (size_t i = 0; force && i < COUNT_OF(RUN_FILES); i++)
        if (fstatat(folder->lock, RUN_FILES[i], &file, AT_SYMLINK_NOFOLLOW) == 0)
            free_bytes += (double)file.st_size;
    return free_bytes >= DISK_RESERVE_BYTES ||
           fail(error,
                "the disk of %s is full: %.1f MiB is free, and a run needs at least %d MiB; free "
                "some space, or choose another --out",
                folder->path, free_bytes / (1 << 20), DISK_RESERVE_BYTES >> 20);
}

static bool clear_earlier_run(const struct out_folder *folder, bool force, struct error *error)
{
    if (flock(folder->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail(error, "another run is writing to %s; choose another --out", folder->path);
    for (size_t i = 0; i < COUNT_OF(RUN_FILES); i++) {
        if (faccessat(folder->lock, RUN_FILES[i], F_OK, 0) != 0)
            continue;
        if (!force)
            return fail(
                error,
                "%s holds an earlier run (%s); choose another --out, or add --force to replace it",
                folder->path, RUN_FILES[i]);
        if (unlinkat(folder->lock, RUN_FILES[i], 0) != 0)
            return fail(error, "cannot replace %s in %s: %s", RUN_FILES[i], folder->path,
                        strerror(errno));
    }
    map_pair_clean_up(folder->lock);
    return true;
}

bool out_folder_open(struct out_folder *folder, const char *path, bool force, struct error *error)
{
    folder->path = path ? xformat("%s", path) : make_dated_folder();
    for (size_t n = strlen(folder->path); n > 1 && folder->path[n - 1] == '/'; n--)
        folder->path[n - 1] = '\0';
    folder->lock = make_writable_folder(folder->path)
                       ? open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)
                       : -1;
    bool ok = folder->lock >= 0 ||
              fail(error, "cannot write to the folder '%s': %s; choose another --out", folder->path,
                   strerror(errno));
    if (ok && check_disk_space(folder, force, error) && clear_earlier_run(folder, force, error))
        return true;
    out_folder_close(folder);
    return false;
}

bool is_same_file(const char *path_a, const char *path_b)
{
    struct stat a, b;
    return stat(path_a, &a) == 0 && stat(path_b, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

bool out_folder_preserves_input(const char *path, const char *input, struct error *error)
{
    bool preserved = true;
    for (size_t i = 0; path && preserved && i < COUNT_OF(RUN_FILES); i++) {
        char *file = xformat("%s/%s", path, RUN_FILES[i]);
        preserved = !is_same_file(input, file);
        free(file);
    }
    return preserved ||
           fail(error, "the results would replace %s, which this run reads; choose another --out",
                input);
}

void out_folder_close(struct out_folder *folder)
{
    if (folder->lock >= 0)
        close(folder->lock);
    free(folder->path);
}

/* Writes a file through to the disk. Sets errno if it fails. */
static bool write_file(const char *path, void (*write)(const void *subject, FILE *out),
                       const void *subject)
{
    FILE *out = fopen(path, "wbe");
    if (!out)
        return false;
    write(subject, out);
    bool ok = fflush(out) == 0 && !ferror(out) && fdatasync(fileno(out)) == 0;
    return fclose(out) == 0 && ok;
}

bool out_folder_write(const struct out_folder *folder, const char *name,
                      void (*write)(const void *subject, FILE *out), const void *subject,
                      struct error *error)
{
    char *path = xformat("%s/%s", folder->path, name), *partial = xformat("%s.partial", path);
    bool ok = write_file(partial, write, subject) && rename(partial, path) == 0;
    if (!ok) {
        error_set(error, "cannot write %s: %s", path, strerror(errno));
        unlink(partial);
    }
    free(path);
    free(partial);
    return ok;
}

static void write_trajectory(const void *subject, FILE *out)
{
    const struct track *track = subject;
    fputs("t,x,y,yaw\n", out);
    for (size_t i = 0; i < track->count; i++) {
        struct pose pose = track->at[i].pose;
        /* Integers are used because a double cannot hold a date to the nanosecond. */
        int64_t stamp_ns = track->at[i].stamp_ns;
        int64_t rounded_us = (imaxabs(stamp_ns) + 500) / 1000;
        fprintf(out, "%s%" PRId64 ".%06" PRId64 ",%.6f,%.6f,%.6f\n", stamp_ns < 0 ? "-" : "",
                rounded_us / 1000000, rounded_us % 1000000, pose.x, pose.y, pose.yaw);
    }
}

static void write_pgm(const void *map, FILE *out)
{
    map_write_pgm(map, out);
}

static void write_yaml(const void *map, FILE *out)
{
    map_write_yaml(map, out);
}

bool out_folder_save_map(const struct out_folder *folder, const struct map *map,
                         struct error *error)
{
    char *image = xformat("%s/" MAP_PAIR_NEW_FOLDER "/map.pgm", folder->path);
    char *yaml = xformat("%s/" MAP_PAIR_NEW_FOLDER "/map.yaml", folder->path);
    bool ok = map_pair_begin(folder->lock) && write_file(image, write_pgm, map) &&
              write_file(yaml, write_yaml, map) && map_pair_commit(folder->lock);
    if (!ok)
        error_set(error, "cannot write map.pgm and map.yaml in %s: %s", folder->path,
                  strerror(errno));
    map_pair_clean_up(folder->lock); /* if it fails, the names stay links to a valid pair */
    free(image);
    free(yaml);
    return ok;
}

void run_state_write_png(const struct run_state *run_state, FILE *out)
{
    struct poses path = {0};
    for (size_t i = 0; i < run_state->trajectory.count; i++)
        LIST_ADD(&path, run_state->trajectory.at[i].pose);
    struct points marks = {0};
    for (size_t i = 0; i < run_state->unreached.count; i++)
        LIST_ADD(&marks, run_state->unreached.at[i].position);
    struct map shown;
    bool *unreached_floor = unreached_floor_find(run_state, &shown);
    struct map_picture picture = {&shown, &path, &marks, unreached_floor, &run_state->zones.parsed};
    map_picture_write(&picture, out);
    free(unreached_floor);
    map_free(&shown);
    free(marks.at);
    free(path.at);
}

static void write_png(const void *run_state, FILE *out)
{
    run_state_write_png(run_state, out);
}

static void write_state(const void *run_state, FILE *out)
{
    struct loaded_map map = {0};
    loaded_map_from_run(&map, run_state);
    state_file_write(&map.records, out);
    loaded_map_free(&map);
}

static void write_summary(const void *run_state, FILE *out)
{
    summary_write(run_state, out);
}

bool out_folder_save_data(const struct out_folder *folder, const struct run_state *run_state,
                          struct error *error)
{
    bool ok = true;
    if (run_state->map.known_cells) {
        ok &= out_folder_save_map(folder, run_state_saved_map(run_state), error);
        ok &= out_folder_write(folder, STATE_FILE, write_state, run_state, error);
        ok &= out_folder_write(folder, "map.png", write_png, run_state, error);
    }
    ok &=
        out_folder_write(folder, "trajectory.csv", write_trajectory, &run_state->trajectory, error);
    if (run_state->truth.count)
        ok &= out_folder_write(folder, "truth.csv", write_trajectory, &run_state->truth, error);
    return ok;
}

bool out_folder_save_summary(const struct out_folder *folder, const struct run_state *run_state,
                             struct error *error)
{
    bool ok = out_folder_write(folder, "summary.json", write_summary, run_state, error);
    fsync(folder->lock); /* the directory entries must also survive a power cut */
    return ok;
}

bool out_folder_save(const struct out_folder *folder, const struct run_state *run_state,
                     struct error *error)
{
    bool ok = out_folder_save_data(folder, run_state, error);
    return out_folder_save_summary(folder, run_state, error) && ok;
}
