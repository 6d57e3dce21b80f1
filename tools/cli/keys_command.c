/* `gradex keys`: writes the two key files that secure the bus over TCP. */
#include "common/bus/bus_key.h"
#include "common/util/flags.h"
#include "tools/cli/commands.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Always creates a new file, so that only its owner can read it, whatever the mode of the old
 * file. */
static void write_key_or_exit(const char *path, const struct bus_key *key, enum key_end end)
{
    unlink(path);
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    FILE *out = file < 0 ? NULL : fdopen(file, "w");
    if (out)
        bus_key_print(key, end, out);
    if (!out || fclose(out) != 0)
        die(EXIT_BAD_INPUT, "cannot write %s: %s; choose another folder", path, strerror(errno));
}

int keys_command(int argc, char **argv)
{
    bool force = false;
    const struct flag own[] = {{"force", NULL, "replace the keys in DIR", .on = &force}, {0}};
    struct usage usage = {"keys [DIR] [--force]",
                          "Makes robot.key, for --listen, and stage.key, for a stage on another "
                          "computer,\nin DIR or the current folder.",
                          {own},
                          1};
    struct words operands = flags_parse_or_exit(argc, argv, &usage);
    const char *folder = operands.count && *operands.at[0] ? operands.at[0] : ".";
    free(operands.at);
    char paths[2][PATH_MAX + 16];
    for (int end = 0; end < 2; end++) {
        snprintf(paths[end], sizeof paths[end], "%s/%s.key", folder, KEY_END_NAMES[end]);
        if (!force && access(paths[end], F_OK) == 0)
            die(EXIT_BAD_INPUT, "%s exists; choose another folder, or add --force to replace it",
                paths[end]);
    }
    struct bus_key keys[2];
    struct error error;
    if (!bus_keys_make(keys, &error))
        die(EXIT_FAULT, "%s", error.text);
    mkdir(folder, 0700);
    write_key_or_exit(paths[KEY_ROBOT], &keys[KEY_ROBOT], KEY_ROBOT);
    write_key_or_exit(paths[KEY_STAGE], &keys[KEY_STAGE], KEY_STAGE);
    printf("On the robot:\n"
           "  gradex run --stage optimizer_d=none --listen 0.0.0.0:7400 --key %s\n"
           "Copy %s to the other computer, and run there:\n"
           "  optimizer_d --bus tcp://ROBOT:7400 --key stage.key\n",
           paths[KEY_ROBOT], paths[KEY_STAGE]);
    return EXIT_DONE;
}
