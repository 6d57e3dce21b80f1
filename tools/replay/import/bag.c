#include "tools/replay/import/bag.h"

#include "tools/lib/log/mcap.h"
#include "tools/lib/log/mcap_reader.h"
#include "tools/lib/log/topic_counts.h"
#include "tools/replay/import/db3.h"
#include "tools/replay/import/rosbag.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

enum container { CONTAINER_MCAP, CONTAINER_ROSBAG, CONTAINER_DB3, CONTAINER_NONE };
enum { MAGIC_BYTES = 8 };

struct paths LIST_OF(char *);

/* Stands between the container and the caller. */
struct unpacker {
    struct log_reader *reading;
    struct buffer message;
};

static enum container read_magic(FILE *in)
{
    static const char *const magic[] = {MCAP_MAGIC, ROSBAG_MAGIC, DB3_MAGIC};
    char head[MAGIC_BYTES];
    if (fread(head, sizeof head, 1, in) != 1)
        return CONTAINER_NONE;
    int container = 0;
    while (container < CONTAINER_NONE && memcmp(head, magic[container], sizeof head) != 0)
        container++;
    return (enum container)container;
}

bool bag_is_file(const char *path)
{
    struct error error;
    FILE *in = decompress_open_path(path, &error);
    bool is_bag = in && read_magic(in) != CONTAINER_NONE;
    if (in)
        fclose(in);
    return is_bag;
}

/* CDR begins with a zero byte, so it cannot be mistaken for compressed data. */
static bool take_unpacked(void *receiver, const struct log_record *record)
{
    struct unpacker *unpacker = receiver;
    struct log_record plain = *record;
    enum codec codec = codec_of(record->data, record->size);
    if (codec != CODEC_NONE && strcmp(record->channel->encoding, "cdr") == 0) {
        buffer_decompress(&unpacker->message, record->data, record->size, codec, MAX_RECORD_BYTES);
        plain.data = unpacker->message.at;
        plain.size = unpacker->message.count;
    }
    reading_deliver(unpacker->reading, &plain);
    return !unpacker->reading->stopped;
}

/* `part` is NULL, or the file's name if it is one of several. */
static bool read_file(const char *path, const char *part, struct log_reader *reading,
                      struct error *error)
{
    FILE *in = decompress_open_path(path, error);
    if (!in)
        return false;
    struct unpacker unpacker = {reading};
    struct log_reader inner = {.take = take_unpacked, .receiver = &unpacker};
    enum container container = read_magic(in);
    if (container == CONTAINER_MCAP)
        mcap_read(in, &inner);
    else if (container == CONTAINER_ROSBAG)
        rosbag_read(in, &inner);
    else if (container == CONTAINER_DB3)
        db3_read(path, in, &inner);
    if (*inner.damage.text)
        reading_note_damage(reading, "%s%s%s", part ? part : "", part ? ": " : "",
                            inner.damage.text);
    fclose(in);
    free(unpacker.message.at);
    return true;
}

/* `ros2 bag play` leaves an unpacked copy beside a compressed part. */
static bool is_copy_of(const char *path, const char *earlier)
{
    return strncmp(path, earlier, strlen(earlier)) == 0 && path[strlen(earlier)] == '.';
}

/* The parts of one bag are named alike but for their numbers, and a last suffix such as .active. */
static bool are_named_alike(const char *a, const char *b)
{
    for (; *a && *b; a++, b++) {
        a += strspn(a, "0123456789");
        b += strspn(b, "0123456789");
        if (*a != *b || !*a)
            break;
    }
    return *a == *b || (!*a && *b == '.') || (!*b && *a == '.');
}

static bool refuse_folder(const char *folder, const char *why, struct contents *files,
                          struct error *error)
{
    char *names = xformat("%s", files->total ? "" : "nothing");
    for (size_t i = 0; i < files->entries.count; i++) {
        char *longer = xformat("%s%s%s", names, i ? ", " : "", files->entries.at[i].name);
        free(names);
        names = longer;
    }
    error_set(error, "the folder %s has %s; name one log. It holds %s", folder, why, names);
    free(names);
    return false;
}

/* By version order, so that part 10 follows part 9. */
static bool list_parts(const char *folder, struct paths *parts, struct error *error)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, versionsort);
    if (count < 0)
        return fail(error, "cannot open %s: %s", folder, strerror(errno));
    struct contents files = {0};
    bool alike = true;
    for (int i = 0; i < count; i++) {
        char *path = xformat("%s/%s", folder, entries[i]->d_name);
        bool hidden = entries[i]->d_name[0] == '.';
        if (!hidden)
            contents_add(&files, entries[i]->d_name, "");
        free(entries[i]);
        if (hidden || (parts->count && is_copy_of(path, parts->at[parts->count - 1])) ||
            !bag_is_file(path)) {
            free(path);
            continue;
        }
        LIST_ADD(parts, path);
        alike &= are_named_alike(path, parts->at[0]);
    }
    free(entries);
    bool ok = (parts->count && alike) ||
              refuse_folder(folder, alike ? "no bag" : "several bags", &files, error);
    contents_free(&files);
    return ok;
}

bool bag_read(const char *path, struct log_reader *reading, struct error *error)
{
    if (!is_folder(path))
        return read_file(path, NULL, reading, error);
    struct paths parts = {0};
    bool ok = list_parts(path, &parts, error);
    for (size_t i = 0; i < parts.count; i++) {
        if (ok && !reading->stopped)
            ok = read_file(parts.at[i], strrchr(parts.at[i], '/') + 1, reading, error);
        free(parts.at[i]);
    }
    free(parts.at);
    return ok;
}
