#include "tools/replay/import/bag.h"

#include "tools/lib/log/mcap.h"
#include "tools/lib/log/mcap_reader.h"
#include "tools/lib/log/topic_counts.h"
#include "tools/replay/import/db3.h"
#include "tools/replay/import/rosbag.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum container { CONTAINER_MCAP, CONTAINER_ROSBAG, CONTAINER_DB3, CONTAINER_NONE };
enum { MAGIC_BYTES = 8 };

struct paths LIST_OF(char *);

/* Decompresses single messages between the container's reader and the caller. */
struct decompressor {
    struct log_reader *log_reader;
    struct buffer message;
};

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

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

static bool is_bag_file(const char *path)
{
    struct error error;
    FILE *in = decompress_open_path(path, &error);
    bool is_bag = in && read_magic(in) != CONTAINER_NONE;
    if (in)
        fclose(in);
    return is_bag;
}

bool bag_detect(const char *path)
{
    return is_folder(path) || is_bag_file(path);
}

/* CDR begins with a zero byte, so it cannot be mistaken for compressed data. */
static bool decompress_record(void *receiver, const struct log_record *record)
{
    struct decompressor *decompressor = receiver;
    struct log_record plain = *record;
    enum codec codec = decompress_detect_codec(record->data, record->size);
    if (codec != CODEC_NONE && strcmp(record->channel->encoding, "cdr") == 0) {
        buffer_decompress(&decompressor->message, record->data, record->size, codec,
                          MAX_RECORD_BYTES);
        plain.data = decompressor->message.at;
        plain.size = decompressor->message.count;
    }
    log_reader_deliver(decompressor->log_reader, &plain);
    return !decompressor->log_reader->stopped;
}

/* `part` is the file's name if it is one part of a split bag, and otherwise NULL. */
static bool read_file(const char *path, const char *part, struct log_reader *log_reader,
                      struct error *error)
{
    FILE *in = decompress_open_path(path, error);
    if (!in)
        return false;
    struct decompressor decompressor = {log_reader};
    struct log_reader inner = {.on_record = decompress_record, .receiver = &decompressor};
    enum container container = read_magic(in);
    if (container == CONTAINER_MCAP)
        mcap_read(in, &inner);
    else if (container == CONTAINER_ROSBAG)
        rosbag_read(in, &inner);
    else if (container == CONTAINER_DB3)
        db3_read(path, in, &inner);
    if (*inner.damage.text)
        log_reader_report_damage(log_reader, "%s%s%s", part ? part : "", part ? ": " : "",
                                 inner.damage.text);
    fclose(in);
    free(decompressor.message.at);
    return true;
}

/* `ros2 bag play` leaves a decompressed copy next to a compressed part. */
static bool is_copy_of(const char *path, const char *earlier)
{
    return strncmp(path, earlier, strlen(earlier)) == 0 && path[strlen(earlier)] == '.';
}

/* The names of one bag's parts differ only in their digits and in a last suffix such as .active. */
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

static bool fail_with_listing(const char *folder, const char *why, struct topic_counts *files,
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

/* Lists the parts in version order, so that part 10 follows part 9. */
static bool list_parts(const char *folder, struct paths *parts, struct error *error)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, versionsort);
    if (count < 0)
        return fail(error, "cannot open %s: %s", folder, strerror(errno));
    struct topic_counts files = {0};
    bool alike = true;
    for (int i = 0; i < count; i++) {
        char *path = xformat("%s/%s", folder, entries[i]->d_name);
        bool hidden = entries[i]->d_name[0] == '.';
        if (!hidden)
            topic_counts_add(&files, entries[i]->d_name, "");
        free(entries[i]);
        if (hidden || (parts->count && is_copy_of(path, parts->at[parts->count - 1])) ||
            !is_bag_file(path)) {
            free(path);
            continue;
        }
        LIST_ADD(parts, path);
        alike &= are_named_alike(path, parts->at[0]);
    }
    free(entries);
    bool ok = (parts->count && alike) ||
              fail_with_listing(folder, alike ? "no bag" : "several bags", &files, error);
    topic_counts_free(&files);
    return ok;
}

bool bag_read(const char *path, struct log_reader *log_reader, struct error *error)
{
    if (!is_folder(path))
        return read_file(path, NULL, log_reader, error);
    struct paths parts = {0};
    bool ok = list_parts(path, &parts, error);
    for (size_t i = 0; i < parts.count; i++) {
        if (ok && !log_reader->stopped)
            ok = read_file(parts.at[i], strrchr(parts.at[i], '/') + 1, log_reader, error);
        free(parts.at[i]);
    }
    free(parts.at);
    return ok;
}
