#include "tools/replay/import/unknown_format.h"

#include "tools/lib/log/decompress.h"

#include <ctype.h>
#include <string.h>

enum { HEAD_BYTES = 512, QUOTED_BYTES = 60 };

#define OLD_BAG                                                                                    \
    "a ROS bag of format 1.2 or older, which `rosbag fix OLD.bag NEW.bag` in ROS 1 converts to "   \
    "format 2.0"

/* The signatures of files that users are likely to pass by mistake. */
static const struct {
    size_t offset;
    const char *magic, *name;
} KINDS[] = {
    {0, "\x89PNG", "a PNG image"},
    {0, "\xff\xd8\xff", "a JPEG image"},
    {0, "P5\n", "a PGM image"},
    {0, "image:", "a map, which `gradex sim` takes"},
    {0, "#ROSRECORD V1.", OLD_BAG},
    {0, "#ROSLOG V1.", OLD_BAG},
    {0, "PK\3\4", "a zip archive, to be unpacked first"},
    {257, "ustar", "a tar archive, to be unpacked first"},
    {1, "7zXZ", "compressed with xz, to be unpacked first"},
    {0, "version https://git-lfs", "a Git LFS pointer, which `git lfs pull` replaces"},
    {0, "\xff\xfe", "text in UTF-16, to be saved as UTF-8 first"},
    {0, "\xfe\xff", "text in UTF-16, to be saved as UTF-8 first"},
};

/* `head` is padded with zeros. */
static void describe(const char *head, size_t size, struct error *what)
{
    int printable = 0;
    while (printable < QUOTED_BYTES &&
           (isprint((unsigned char)head[printable]) || head[printable] == '\t'))
        printable++;
    if (printable && strlen(head) == size)
        error_set(what, "text that begins '%.*s'", printable, head);
    else
        error_set(what, "%s", size ? "data in an unknown format" : "empty");
    for (size_t i = 0; i < COUNT_OF(KINDS); i++)
        if (strncmp(head + KINDS[i].offset, KINDS[i].magic, strlen(KINDS[i].magic)) == 0)
            error_set(what, "%s", KINDS[i].name);
}

bool unknown_format_fail(const char *path, struct error *error)
{
    FILE *in = decompress_open_path(path, error);
    if (!in)
        return false;
    char head[HEAD_BYTES] = "";
    describe(head, fread(head, 1, sizeof head - 1, in), error);
    fclose(in);
    return fail(error,
                "%s is not a log: it is %s. gradex reads its own run.mcap, CARMEN logs, ROS 1 "
                ".bag, and ROS 2 .db3 and .mcap",
                path, error->text);
}
