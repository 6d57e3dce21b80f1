#include "tools/view/map_archive.h"

#include "tools/lib/mapfile/map_writer.h"
#include "tools/lib/results/out_folder.h"
#include "tools/view/memory_stream.h"

#include <minizip/zip.h>
#include <time.h>

struct entry {
    const char *name;
    char *bytes;
    size_t size;
};

/* These two make minizip write to a stream that the caller has opened and will close. */
static void *borrow_stream(void *stream, const char *path, int mode)
{
    (void)path, (void)mode;
    return stream;
}

static int leave_open(void *opaque, void *stream)
{
    (void)opaque, (void)stream;
    return 0;
}

/* The local time in ZIP's MS-DOS format. The types of minizip's own tm_zip vary by version. */
static uLong dos_time_now(void)
{
    time_t now = time(NULL);
    const struct tm *t = localtime(&now);
    int years_since_1980 = t->tm_year > 80 ? t->tm_year - 80 : 0;
    int date = years_since_1980 << 9 | (t->tm_mon + 1) << 5 | t->tm_mday;
    int time_of_day = t->tm_hour << 11 | t->tm_min << 5 | t->tm_sec / 2;
    return (uLong)date << 16 | (uLong)time_of_day;
}

static bool add_entry(zipFile zip, const struct entry *entry)
{
    enum { STORED = 0 }; /* the ZIP method for no compression */
    zip_fileinfo info = {.dosDate = dos_time_now()};
    return zipOpenNewFileInZip(zip, entry->name, &info, NULL, 0, NULL, 0, NULL, STORED, 0) ==
               ZIP_OK &&
           zipWriteInFileInZip(zip, entry->bytes, (unsigned)entry->size) == ZIP_OK &&
           zipCloseFileInZip(zip) == ZIP_OK;
}

void map_archive_write(const struct run_state *run_state, FILE *out)
{
    struct entry entries[] = {{"map.yaml"}, {"map.pgm"}, {"map.png"}};
    FILE *files[COUNT_OF(entries)];
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        files[i] = memory_stream(&entries[i].bytes, &entries[i].size);
    map_write_yaml(run_state_saved_map(run_state), files[0]);
    map_write_pgm(run_state_saved_map(run_state), files[1]);
    run_state_write_png(run_state, files[2]);

    zlib_filefunc_def io;
    fill_fopen_filefunc(&io);
    io.zopen_file = borrow_stream;
    io.zclose_file = leave_open;
    io.opaque = out;
    zipFile zip = zipOpen2("", APPEND_STATUS_CREATE, NULL, &io);
    bool ok = zip != NULL;
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        fclose(files[i]);
        ok = ok && add_entry(zip, &entries[i]);
        free(entries[i].bytes);
    }
    if (!ok || zipClose(zip, NULL) != ZIP_OK)
        die(EXIT_FAULT, "out of memory");
}
