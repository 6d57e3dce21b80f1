#include "tools/lib/mapfile/state_file.h"

#include "common/map/state_bytes.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

#define MAGIC "GRADEXMS"
enum { MAGIC_BYTES = 8, HEADER_BYTES = 16, RECORD_HEADER_BYTES = 12, CHECKSUM_BYTES = 4 };
/* More than the largest grid and a day of keyframes together. */
enum { MAX_FILE_BYTES = 1 << 30 };

static void write_summed(const void *data, size_t size, uLong *checksum, FILE *out)
{
    fwrite(data, 1, size, out);
    *checksum = crc32(*checksum, data, (uInt)size);
}

void state_file_write(const struct state_store *store, FILE *out)
{
    const struct state_records *records = &store->records;
    uint32_t header[] = {STATE_FORMAT, HEADER_BYTES + CHECKSUM_BYTES};
    for (size_t i = 0; i < records->count; i++)
        header[1] += RECORD_HEADER_BYTES + (uint32_t)records->at[i].size;
    uLong checksum = 0;
    write_summed(MAGIC, MAGIC_BYTES, &checksum, out);
    write_summed(header, sizeof header, &checksum, out);
    for (size_t i = 0; i < records->count; i++) {
        uint32_t size = (uint32_t)records->at[i].size;
        write_summed(&records->at[i].key, sizeof records->at[i].key, &checksum, out);
        write_summed(&size, sizeof size, &checksum, out);
        write_summed(records->at[i].data, size, &checksum, out);
    }
    fwrite(&(uint32_t){(uint32_t)checksum}, CHECKSUM_BYTES, 1, out);
}

/* The checksum is tested before the version, so that damage is not taken for a later release. */
static bool check_frame(const uint8_t *data, size_t size, struct error *error)
{
    if (memcmp(data, MAGIC, size < MAGIC_BYTES ? size : MAGIC_BYTES) != 0)
        return fail(error, "is damaged: it does not begin as a state file does");
    if (size < HEADER_BYTES + CHECKSUM_BYTES)
        return fail(error, "is cut short: it has only %zu bytes", size);
    uint32_t header[2], checksum;
    memcpy(header, data + MAGIC_BYTES, sizeof header);
    memcpy(&checksum, data + size - CHECKSUM_BYTES, CHECKSUM_BYTES);
    if (size < header[1])
        return fail(error, "is cut short: it has %zu of %" PRIu32 " bytes", size, header[1]);
    if (checksum != crc32(0, data, (uInt)(size - CHECKSUM_BYTES)))
        return fail(error, "is damaged: its checksum is wrong");
    return header[0] <= STATE_FORMAT ||
           fail(error, "is in format %" PRIu32 ", and this release reads up to %d; upgrade gradex",
                header[0], STATE_FORMAT);
}

static bool parse_records(struct state_store *store, struct state_reader in, struct error *error)
{
    for (int64_t key, last_key = 0; in.left; last_key = key) {
        state_get_bytes(&in, &key, sizeof key);
        size_t size = (size_t)state_get_int(&in, 1, STATE_MAX_RECORD_BYTES);
        if (in.bad || size > in.left || key <= last_key || key >= state_key(STATE_KIND_LIMIT, 0))
            return fail(error, "is damaged: record %zu is malformed", store->records.count + 1);
        state_store_put(store, key, in.at, size);
        in = (struct state_reader){in.at + size, in.left - size};
    }
    struct map grid = {0};
    bool has_grid = state_get_grid(store, STATE_GRID, &grid) && grid.known_cells;
    map_free(&grid);
    return has_grid || fail(error, "is damaged: it holds no valid grid");
}

/* Returns the content, which the caller frees, or NULL. */
static uint8_t *read_whole(const char *path, size_t *size, struct error *error)
{
    struct stat file;
    bool found = stat(path, &file) == 0;
    if (found && (!S_ISREG(file.st_mode) || file.st_size > MAX_FILE_BYTES)) {
        error_set(error, "is not a file of at most 1 GiB");
        return NULL;
    }
    FILE *in = found ? fopen(path, "rbe") : NULL;
    if (!in) {
        error_set(error, "cannot be read: %s", strerror(errno));
        return NULL;
    }
    uint8_t *data = xcalloc((size_t)file.st_size, 1);
    *size = fread(data, 1, (size_t)file.st_size, in);
    fclose(in);
    return data;
}

bool state_file_read(struct state_store *store, const char *path, struct error *error)
{
    size_t size = 0;
    uint8_t *data = read_whole(path, &size, error);
    bool ok =
        data && check_frame(data, size, error) &&
        parse_records(
            store, (struct state_reader){data + HEADER_BYTES, size - HEADER_BYTES - CHECKSUM_BYTES},
            error);
    free(data);
    if (!ok)
        state_store_free(store);
    return ok || fail(error, "%s %s", path, error->text);
}
