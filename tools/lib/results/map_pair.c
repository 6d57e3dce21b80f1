#include "tools/lib/results/map_pair.h"

#include "common/util/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define OLD_FOLDER MAP_PAIR_WORK_FOLDER "/old"
#define CURRENT_LINK MAP_PAIR_WORK_FOLDER "/current"
#define TEMPORARY MAP_PAIR_WORK_FOLDER "/temporary"
#define PATHS_OF(name)                                                                             \
    name, OLD_FOLDER "/" name, MAP_PAIR_NEW_FOLDER "/" name, CURRENT_LINK "/" name

enum { IMAGE, YAML, FILE_COUNT };
static const struct {
    const char *name, *old, *new, *current;
} FILES[FILE_COUNT] = {[IMAGE] = {PATHS_OF("map.pgm")}, [YAML] = {PATHS_OF("map.yaml")}};

/* Puts the steps so far on the disk before the next, so that a power cut is no worse than a kill.
 */
static void sync_folder(int folder, const char *name)
{
    int file = openat(folder, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (file >= 0) {
        fsync(file);
        close(file);
    }
}

static bool replace_by_link(int folder, const char *name, const char *target)
{
    return symlinkat(target, folder, TEMPORARY) == 0 &&
           renameat(folder, TEMPORARY, folder, name) == 0;
}

static bool replace_by_file(int folder, const char *name)
{
    struct stat file;
    if (fstatat(folder, name, &file, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISLNK(file.st_mode))
        return true;
    unlinkat(folder, TEMPORARY, 0);
    return linkat(folder, name, folder, TEMPORARY, AT_SYMLINK_FOLLOW) == 0 &&
           renameat(folder, TEMPORARY, folder, name) == 0;
}

bool map_pair_clean_up(int folder)
{
    if (faccessat(folder, MAP_PAIR_WORK_FOLDER, F_OK, 0) != 0)
        return true;
    if (!replace_by_file(folder, FILES[IMAGE].name) || !replace_by_file(folder, FILES[YAML].name))
        return false;
    sync_folder(folder, ".");
    static const char *const leftovers[] = {TEMPORARY, CURRENT_LINK};
    for (size_t i = 0; i < COUNT_OF(leftovers); i++)
        unlinkat(folder, leftovers[i], 0);
    for (int i = 0; i < FILE_COUNT; i++) {
        unlinkat(folder, FILES[i].old, 0);
        unlinkat(folder, FILES[i].new, 0);
    }
    unlinkat(folder, OLD_FOLDER, AT_REMOVEDIR);
    unlinkat(folder, MAP_PAIR_NEW_FOLDER, AT_REMOVEDIR);
    unlinkat(folder, MAP_PAIR_WORK_FOLDER, AT_REMOVEDIR);
    return true;
}

static bool make_folder(int folder, const char *name)
{
    return mkdirat(folder, name, 0777) == 0 || errno == EEXIST;
}

bool map_pair_begin(int folder)
{
    return map_pair_clean_up(folder) && make_folder(folder, MAP_PAIR_WORK_FOLDER) &&
           make_folder(folder, MAP_PAIR_NEW_FOLDER);
}

/* Fails if there is no old pair, or if the file system has no links. */
static bool link_old_pair(int folder)
{
    bool ok = make_folder(folder, OLD_FOLDER);
    for (int i = 0; ok && i < FILE_COUNT; i++)
        ok = linkat(folder, FILES[i].name, folder, FILES[i].old, 0) == 0;
    return ok && replace_by_link(folder, CURRENT_LINK, "old");
}

static bool switch_by_link(int folder)
{
    sync_folder(folder, OLD_FOLDER);
    sync_folder(folder, MAP_PAIR_NEW_FOLDER);
    sync_folder(folder, MAP_PAIR_WORK_FOLDER);
    for (int i = 0; i < FILE_COUNT; i++)
        if (!replace_by_link(folder, FILES[i].name, FILES[i].current))
            return false;
    sync_folder(folder, ".");
    bool ok = replace_by_link(folder, CURRENT_LINK, "new");
    if (ok)
        sync_folder(folder, MAP_PAIR_WORK_FOLDER);
    return ok;
}

static bool replace_one_by_one(int folder)
{
    if (unlinkat(folder, FILES[YAML].name, 0) != 0 && errno != ENOENT)
        return false;
    for (int i = 0; i < FILE_COUNT; i++) {
        sync_folder(folder, ".");
        if (renameat(folder, FILES[i].new, folder, FILES[i].name) != 0)
            return false;
    }
    return true;
}

/* A full or failing disk must not cost the old map.yaml, so it is no reason to do without links. */
bool map_pair_commit(int folder)
{
    if (link_old_pair(folder))
        return switch_by_link(folder);
    return errno != ENOSPC && errno != EDQUOT && errno != EIO && replace_one_by_one(folder);
}
