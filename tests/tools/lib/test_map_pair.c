/* This program defines the calls that change a folder, so it can kill a save or make it fail at
 * each of its steps in turn. */
#include "tools/lib/mapfile/map_writer.h"
#include "tools/lib/results/map_pair.h"
#include "tools/lib/results/out_folder.h"

#include "tests/support/unit.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

enum { NEVER = -1, EDGE = 16, TEXT_SIZE = 1024 };
enum pair { OLD_PAIR, NEW_PAIR, NO_YAML, MISMATCH };

static int steps_left = NEVER;
static bool fault_is_kill, has_links = true;
static unsigned free_mib = 1000;

static bool step_fails(void)
{
    if (steps_left == NEVER || steps_left-- > 0)
        return false;
    if (fault_is_kill)
        raise(SIGKILL);
    errno = ENOSPC;
    return true;
}

static bool link_fails(void)
{
    errno = EPERM;
    return !has_links || step_fails();
}

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))
/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int rename(const char *from, const char *to)
{
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

int renameat(int from_folder, const char *from, int to_folder, const char *to)
{
    return step_fails() ? -1 : REAL(renameat)(from_folder, from, to_folder, to);
}

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
    return link_fails() ? -1 : REAL(linkat)(from_folder, from, to_folder, to, flags);
}

int symlinkat(const char *target, int folder, const char *name)
{
    return link_fails() ? -1 : REAL(symlinkat)(target, folder, name);
}

int unlinkat(int folder, const char *name, int flags)
{
    return step_fails() ? -1 : REAL(unlinkat)(folder, name, flags);
}

int mkdirat(int folder, const char *name, mode_t mode)
{
    return step_fails() ? -1 : REAL(mkdirat)(folder, name, mode);
}

/* A kill loses nothing that was written, so the test need not wait for the disk. */
int fsync(int file)
{
    return file < 0 || step_fails() ? -1 : 0;
}

int fdatasync(int file)
{
    return fsync(file);
}

int fstatvfs(int file, struct statvfs *disk)
{
    *disk = (struct statvfs){.f_frsize = 1 << 20, .f_blocks = 1000, .f_bavail = free_mib};
    return file < 0 ? -1 : 0;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* The two maps differ in their origin and their image. Valid until the next call. */
static const struct map *map_of(enum pair pair)
{
    static int8_t cells[EDGE * EDGE];
    static struct map map = {0.05, {0, 0, EDGE, EDGE}, cells};
    map.known_cells = pair == OLD_PAIR ? 1 : 2;
    cells[EDGE * 9 + 9] = 50;
    cells[EDGE * 5 + 5] = pair == OLD_PAIR ? 0 : -50;
    return &map;
}

static bool file_shows(const struct out_folder *folder, const char *name,
                       void (*write_map)(const struct map *, FILE *), enum pair pair)
{
    char expected[TEXT_SIZE] = "", found[TEXT_SIZE] = "";
    FILE *out = fmemopen(expected, sizeof expected, "w");
    write_map(map_of(pair), out);
    long size = ftell(out);
    fclose(out);
    int file = openat(folder->lock, name, O_RDONLY);
    if (file < 0)
        return false;
    bool same = read(file, found, sizeof found) == size && !memcmp(found, expected, (size_t)size);
    close(file);
    return same;
}

static enum pair pair_in(const struct out_folder *folder)
{
    for (enum pair pair = OLD_PAIR; pair <= NEW_PAIR; pair++)
        if (file_shows(folder, "map.pgm", map_write_pgm, pair) &&
            file_shows(folder, "map.yaml", map_write_yaml, pair))
            return pair;
    return faccessat(folder->lock, "map.yaml", F_OK, 0) == 0 ? MISMATCH : NO_YAML;
}

/* Whatever happened before, a save must leave two plain files and nothing else. */
static void save_old_pair(const struct out_folder *folder)
{
    struct error error;
    struct stat file;
    assert_true(out_folder_save_map(folder, map_of(OLD_PAIR), &error));
    assert_int_equal(pair_in(folder), OLD_PAIR);
    assert_true(!fstatat(folder->lock, "map.pgm", &file, AT_SYMLINK_NOFOLLOW) &&
                S_ISREG(file.st_mode));
    assert_true(!fstatat(folder->lock, "map.yaml", &file, AT_SYMLINK_NOFOLLOW) &&
                S_ISREG(file.st_mode));
    assert_int_not_equal(faccessat(folder->lock, MAP_PAIR_WORK_FOLDER, F_OK, 0), 0);
}

static struct out_folder open_with_old_pair(char *path)
{
    struct out_folder folder = {0};
    struct error error;
    assert_true(mkdtemp(path) && out_folder_open(&folder, path, false, &error));
    save_old_pair(&folder);
    return folder;
}

/* Replacing the run must empty the folder. */
static void remove_folder(const char *path)
{
    struct out_folder folder;
    struct error error;
    assert_true(out_folder_open(&folder, path, true, &error));
    out_folder_close(&folder);
    assert_int_equal(rmdir(path), 0);
}

static bool is_killed_at(int step, const struct out_folder *folder)
{
    pid_t child = fork();
    if (child == 0) {
        struct error error;
        steps_left = step;
        fault_is_kill = true;
        _exit(!out_folder_save_map(folder, map_of(NEW_PAIR), &error));
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
    return status != 0;
}

/* Counts how often a kill leaves each kind of pair. */
static void kill_at_each_step(int counts[MISMATCH + 1])
{
    char path[] = "/tmp/gradex-pair-XXXXXX";
    struct out_folder folder = open_with_old_pair(path);
    int step = 0;
    for (; is_killed_at(step, &folder); step++) {
        counts[pair_in(&folder)]++;
        save_old_pair(&folder);
    }
    assert_int_equal(pair_in(&folder), NEW_PAIR);
    assert_true(is_killed_at(step / 2, &folder));
    out_folder_close(&folder);
    remove_folder(path);
}

TEST(a_kill_at_any_step_leaves_the_old_pair_or_the_new)
{
    int counts[MISMATCH + 1] = {0};
    kill_at_each_step(counts);
    assert_true(counts[OLD_PAIR] > 0 && counts[NEW_PAIR] > 0);
    assert_int_equal(counts[NO_YAML] + counts[MISMATCH], 0);
}

TEST(without_links_a_kill_never_leaves_a_wrong_yaml)
{
    int counts[MISMATCH + 1] = {0};
    has_links = false;
    kill_at_each_step(counts);
    has_links = true;
    assert_true(counts[OLD_PAIR] > 0 && counts[NEW_PAIR] > 0);
    assert_int_equal(counts[MISMATCH], 0);
}

TEST(a_full_disk_at_any_step_is_reported_and_keeps_the_old_pair)
{
    char path[] = "/tmp/gradex-pair-XXXXXX";
    struct out_folder folder = open_with_old_pair(path);
    int refusals = 0;
    for (int step = 0, unused = NEVER; unused == NEVER; step++) {
        struct error error;
        steps_left = step;
        bool saved = out_folder_save_map(&folder, map_of(NEW_PAIR), &error);
        unused = steps_left;
        steps_left = NEVER;
        assert_int_equal(pair_in(&folder), saved ? NEW_PAIR : OLD_PAIR);
        if (!saved)
            assert_mentions(error.text, "No space left");
        refusals += !saved;
        save_old_pair(&folder);
    }
    assert_true(refusals > 2);
    out_folder_close(&folder);
    remove_folder(path);
}

TEST(a_full_disk_is_refused_before_the_earlier_run_is_deleted)
{
    char path[] = "/tmp/gradex-pair-XXXXXX";
    struct out_folder folder = open_with_old_pair(path), second;
    struct error error;
    int log = openat(folder.lock, "run.mcap", O_WRONLY | O_CREAT, 0600);
    out_folder_close(&folder);
    free_mib = 3;
    assert_false(out_folder_open(&second, path, true, &error));
    assert_mentions(error.text, "is full: 3.0 MiB is free");
    folder.lock = open(path, O_RDONLY);
    assert_int_equal(pair_in(&folder), OLD_PAIR);
    close(folder.lock);
    /* Replacing a large log makes enough room. */
    assert_int_equal(ftruncate(log, DISK_RESERVE_BYTES), 0);
    close(log);
    remove_folder(path);
    free_mib = 1000;
}

RUN_TESTS(cmocka_unit_test(a_kill_at_any_step_leaves_the_old_pair_or_the_new),
          cmocka_unit_test(without_links_a_kill_never_leaves_a_wrong_yaml),
          cmocka_unit_test(a_full_disk_at_any_step_is_reported_and_keeps_the_old_pair),
          cmocka_unit_test(a_full_disk_is_refused_before_the_earlier_run_is_deleted))
