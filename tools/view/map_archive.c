#include "tools/view/map_archive.h"

#include "tools/lib/mapfile/map_writer.h"
#include "tools/lib/results/out_folder.h"
#include "tools/view/memory_stream.h"

#include <string.h>
#include <time.h>
#include <zlib.h>

struct entry {
    const char *name;
    char *bytes;
    size_t size, offset;
};

static void put16(size_t value, FILE *out)
{
    putc((int)(value & 0xff), out);
    putc((int)(value >> 8 & 0xff), out);
}

static void put32(size_t value, FILE *out)
{
    put16(value, out);
    put16(value >> 16, out);
}

/* What an entry's own header has in common with its line in the directory. It is not compressed. */
static void describe(const struct entry *entry, const struct tm *date, FILE *out)
{
    put16(10, out); /* needs version 1.0 */
    put32(0, out);  /* no flags, and stored */
    put16((size_t)(date->tm_hour << 11 | date->tm_min << 5 | date->tm_sec / 2), out);
    put16((size_t)((date->tm_year > 80 ? date->tm_year - 80 : 0) << 9 | (date->tm_mon + 1) << 5 |
                   date->tm_mday),
          out);
    put32(crc32_z(0, (const Bytef *)entry->bytes, entry->size), out);
    put32(entry->size, out);
    put32(entry->size, out);
    put16(strlen(entry->name), out);
    put16(0, out); /* no extra field */
}

static void write_zip(struct entry *entries, size_t count, FILE *out)
{
    time_t now = time(NULL);
    const struct tm *date = localtime(&now);
    for (size_t i = 0; i < count; i++) {
        entries[i].offset = (size_t)ftell(out);
        fputs("PK\3\4", out);
        describe(&entries[i], date, out);
        fputs(entries[i].name, out);
        fwrite(entries[i].bytes, 1, entries[i].size, out);
    }
    size_t directory = (size_t)ftell(out);
    for (size_t i = 0; i < count; i++) {
        fputs("PK\1\2", out);
        put16(10, out);
        describe(&entries[i], date, out);
        fwrite((char[10]){0}, 1, 10, out); /* no comment, disk number or attributes */
        put32(entries[i].offset, out);
        fputs(entries[i].name, out);
    }
    size_t end = (size_t)ftell(out);
    fputs("PK\5\6", out);
    put32(0, out); /* one disk */
    put16(count, out);
    put16(count, out);
    put32(end - directory, out);
    put32(directory, out);
    put16(0, out); /* no comment */
}

void map_archive_write(const struct run_state *run_state, FILE *out)
{
    struct entry entries[] = {{"map.yaml"}, {"map.pgm"}, {"map.png"}};
    FILE *files[COUNT_OF(entries)];
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        files[i] = memory_stream(&entries[i].bytes, &entries[i].size);
    map_write_yaml(&run_state->map, files[0]);
    map_write_pgm(&run_state->map, files[1]);
    run_state_write_png(run_state, files[2]);
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        fclose(files[i]);
    write_zip(entries, COUNT_OF(entries), out);
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        free(entries[i].bytes);
}
