#include "tools/replay/import/db3.h"

#include "tools/lib/log/cursor.h"

#include <errno.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

enum { COPY_BYTES = 1 << 16, PAGE_SIZE_OFFSET = 16, MAX_PAGE_BYTES = 1 << 16 };

/* The `immutable` option stops SQLite from creating files next to the bag. It also makes SQLite
 * ignore the write-ahead log that a killed recorder leaves, so it is used only if there is none. */
static char *uri_of(const char *path)
{
    char *wal_path = xformat("%s-wal", path), *escaped = xcalloc(3 * strlen(path) + 1, 1);
    for (size_t i = 0; path[i]; i++)
        snprintf(escaped + 3 * i, 4, "%%%02X", (unsigned char)path[i]);
    char *uri = xformat("file:%s%s", escaped, access(wal_path, F_OK) ? "?immutable=1" : "");
    free(wal_path);
    free(escaped);
    return uri;
}

static bool open_database(const char *path, sqlite3 **database)
{
    char *uri = uri_of(path);
    int status = sqlite3_open_v2(uri, database, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, NULL);
    free(uri);
    if (status != SQLITE_OK)
        return false;
    sqlite3_limit(*database, SQLITE_LIMIT_LENGTH, (int)MAX_RECORD_BYTES);
    /* A query on a crafted SQL view could run for ever. */
    sqlite3_db_config(*database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    /* Without this, a file that is shorter than its header says is refused as a whole. */
    sqlite3_db_config(*database, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, NULL);
    return true;
}

static struct cursor column(sqlite3_stmt *row, int index)
{
    const void *bytes = sqlite3_column_blob(row, index);
    return cursor_over(bytes, (size_t)sqlite3_column_bytes(row, index));
}

static bool read_topics(sqlite3 *database, struct channels *topics)
{
    sqlite3_stmt *row = NULL;
    if (sqlite3_prepare_v2(database, "SELECT id, name, type, serialization_format FROM topics", -1,
                           &row, NULL) != SQLITE_OK)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW) {
        struct channel topic = {(uint64_t)sqlite3_column_int64(row, 0)};
        cursor_copy_text(column(row, 1), topic.topic, sizeof topic.topic);
        cursor_copy_text(column(row, 2), topic.type, sizeof topic.type);
        cursor_copy_text(column(row, 3), topic.encoding, sizeof topic.encoding);
        channels_add(topics, &topic);
    }
    return sqlite3_finalize(row) == SQLITE_OK;
}

/* Reads by rowid, which is the order of recording and needs no sorting. */
static bool read_messages(sqlite3 *database, const struct channels *topics,
                          struct log_reader *log_reader)
{
    sqlite3_stmt *row = NULL;
    if (sqlite3_prepare_v2(database,
                           "SELECT topic_id, timestamp, data FROM messages ORDER BY rowid", -1,
                           &row, NULL) != SQLITE_OK)
        return false;
    while (!log_reader->stopped && sqlite3_step(row) == SQLITE_ROW) {
        const struct channel *topic = channels_find(topics, (uint64_t)sqlite3_column_int64(row, 0));
        int64_t logged_ns = sqlite3_column_int64(row, 1);
        struct cursor data = column(row, 2);
        if (topic)
            log_reader_deliver(log_reader,
                               &(struct log_record){topic, logged_ns, data.at, data.left});
    }
    return sqlite3_finalize(row) == SQLITE_OK;
}

static void read_database(const char *path, struct log_reader *log_reader)
{
    sqlite3 *database = NULL;
    struct channels topics = {0};
    if (!open_database(path, &database) || !read_topics(database, &topics) ||
        !read_messages(database, &topics, log_reader))
        log_reader_report_damage(log_reader,
                                 "it is cut off, damaged, or a database of another kind: %s",
                                 sqlite3_errmsg(database));
    sqlite3_close(database);
    free(topics.at);
}

static bool copy_stream(FILE *in, FILE *out)
{
    char block[COPY_BYTES];
    fputs(DB3_MAGIC, out);
    for (size_t size = sizeof block; size == sizeof block && !ferror(out);) {
        size = fread(block, 1, sizeof block, in);
        fwrite(block, 1, size, out);
    }
    return fflush(out) == 0 && !ferror(out);
}

/* Returns the size of an incomplete last page. SQLite would silently pad it with zeros. */
static off_t partial_page_bytes(int fd)
{
    uint8_t big_endian[2];
    struct stat status;
    if (pread(fd, big_endian, 2, PAGE_SIZE_OFFSET) != 2 || fstat(fd, &status) != 0)
        return 0;
    int page_size = big_endian[0] << 8 | big_endian[1];
    /* The header stores the largest page size as 1. */
    return status.st_size % (page_size > 1 ? page_size : MAX_PAGE_BYTES);
}

static void read_copy(FILE *in, struct log_reader *log_reader)
{
    const char *folder = getenv("TMPDIR");
    char *path = xformat("%s/gradex-db3-XXXXXX", folder && *folder ? folder : "/var/tmp");
    int fd = mkstemp(path);
    FILE *out = fd < 0 ? NULL : fdopen(fd, "wb");
    if (out && copy_stream(in, out) && ftruncate(fd, ftello(out) - partial_page_bytes(fd)) == 0)
        read_database(path, log_reader);
    else
        log_reader_report_damage(log_reader, "it cannot be unpacked into %s: %s; set TMPDIR", path,
                                 strerror(errno));
    if (out)
        fclose(out);
    if (fd >= 0)
        unlink(path);
    free(path);
}

void db3_read(const char *path, FILE *in, struct log_reader *log_reader)
{
    bool is_compressed = fileno(in) < 0;
    if (is_compressed || partial_page_bytes(fileno(in)))
        read_copy(in, log_reader);
    else
        read_database(path, log_reader);
    if (ferror(in))
        log_reader_report_damage(log_reader, "it is cut off or damaged");
}
