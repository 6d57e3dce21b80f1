#include "common/bus/bus_folder.h"

#include "common/util/alloc.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* The path of a Unix socket is limited to 107 bytes, and we add about 30 to the base folder. */
enum { MAX_BASE_LENGTH = 70 };

static char *runs_folder(void)
{
    const char *base = getenv("GRADEX_RUNTIME_DIR");
    bool usable = base && *base == '/' && strlen(base) <= MAX_BASE_LENGTH;
    return xformat("%s/gradex-%ld", usable ? base : "/tmp", (long)getuid());
}

static int open_folder(const char *path)
{
    return open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

bool bus_folder_is_live(const char *path)
{
    int folder = open_folder(path);
    if (folder < 0)
        return false;
    bool live = flock(folder, LOCK_SH | LOCK_NB) != 0;
    close(folder);
    return live;
}

static void remove_folder(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}

static void list_runs(const char *runs, glob_t *found)
{
    char *pattern = xformat("%s/??????", runs);
    *found = (glob_t){0};
    glob(pattern, 0, NULL, found);
    free(pattern);
}

static void remove_dead_runs(const char *runs)
{
    glob_t found;
    list_runs(runs, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (!bus_folder_is_live(found.gl_pathv[i]))
            remove_folder(found.gl_pathv[i]);
    globfree(&found);
}

static bool is_private(int folder)
{
    struct stat info;
    return fstat(folder, &info) == 0 && info.st_uid == getuid() &&
           (info.st_mode & (S_IRWXG | S_IRWXO)) == 0;
}

static bool create_inside(const char *runs, struct bus_folder *folder, struct error *error)
{
    remove_dead_runs(runs);
    folder->path = xformat("%s/XXXXXX", runs);
    folder->lock = mkdtemp(folder->path) ? open_folder(folder->path) : -1;
    if (folder->lock >= 0 && flock(folder->lock, LOCK_EX) == 0)
        return true;
    error_set(error, "cannot make a folder in %s: %s; set GRADEX_RUNTIME_DIR", runs,
              strerror(errno));
    free(folder->path);
    return false;
}

bool bus_folder_create(struct bus_folder *folder, struct error *error)
{
    char *runs = runs_folder();
    mkdir(runs, 0700);
    /* Lock the parent. Otherwise another launcher could remove our new folder before we lock it. */
    int parent = open_folder(runs);
    bool ok = parent >= 0 && is_private(parent) && flock(parent, LOCK_EX) == 0;
    if (ok)
        ok = create_inside(runs, folder, error);
    else
        error_set(error,
                  "%s is not a private folder of this user; remove it or set GRADEX_RUNTIME_DIR",
                  runs);
    if (parent >= 0)
        close(parent);
    free(runs);
    return ok;
}

void bus_folder_remove(struct bus_folder *folder)
{
    remove_folder(folder->path);
    close(folder->lock);
    free(folder->path);
}

static char *find_only_live_run(struct error *error)
{
    char *runs = runs_folder(), *path = NULL;
    glob_t found;
    list_runs(runs, &found);
    size_t live = 0;
    error_set(error, "several runs are live; choose one with");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        if (!bus_folder_is_live(found.gl_pathv[i]))
            continue;
        error_set(error, "%s%s --bus %s", error->text, live ? " or" : "", found.gl_pathv[i]);
        free(path);
        path = live++ ? NULL : xformat("%s", found.gl_pathv[i]);
    }
    if (!live)
        error_set(error, "no run is live for this user; start `gradex sim` or `gradex run` first");
    globfree(&found);
    free(runs);
    return path;
}

char *bus_folder_find(const char *given, struct error *error)
{
    if (!given)
        given = getenv("GRADEX_BUS");
    return given ? xformat("%s", given) : find_only_live_run(error);
}
