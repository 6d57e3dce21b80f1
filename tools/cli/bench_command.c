/* `gradex bench`: starts gradex-bench. That is a separate program because it links the core of
 * every daemon. */
#include "common/util/alloc.h"
#include "common/util/error.h"
#include "tools/cli/commands.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

int bench_command(int argc, char **argv)
{
    (void)argc;
    char self[PATH_MAX] = "";
    if (readlink("/proc/self/exe", self, sizeof self - 1) <= 0)
        die(EXIT_FAULT, "cannot find this program's folder: %s", strerror(errno));
    argv[0] = xformat("%.*s/gradex-bench", (int)(strrchr(self, '/') - self), self);
    execv(argv[0], argv);
    die(EXIT_FAULT, "cannot start %s: %s; build or install gradex again", argv[0], strerror(errno));
}
