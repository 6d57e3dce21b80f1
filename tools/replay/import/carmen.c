#include "tools/replay/import/carmen.h"

#include "common/util/text.h"
#include "tools/lib/log/decompress.h"
#include "tools/lib/log/topic_counts.h"
#include "tools/replay/import/unknown_format.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

enum { LINE_BYTES = 1 << 19, MAX_KEYWORD_LENGTH = 24 };
/* Reading stops after this many unrecognised lines, plus an allowance for each recognised line. */
enum { MAX_UNRECOGNISED_LINES = 1000, UNRECOGNISED_PER_GOOD_LINE = 10 };
/* A SICK lidar reports 81.8 m or more for "no return". */
#define SICK_RANGE_M 80.0
#define RANGE_MIN_M 0.02
/* The usable range ends at this fraction of the value that means "no return". */
#define BELOW_NO_RETURN 0.99
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct carmen_reader {
    FILE *in;
    int64_t line_number, unrecognised_lines, bad_scans, first_bad_line;
    double resolution_deg, range_max_m; /* from PARAM lines; 0 without them */
    struct topic_counts keywords;
    enum carmen_kind kind;
    struct carmen_scan scan;
    char line[LINE_BYTES];
};

/* Statistics of all the scans of one kind. */
struct scan_stats {
    int64_t scans;
    struct pose first_pose;
    double declared_m;    /* the largest maximum range that a line states */
    double largest_m;     /* the largest range measured */
    bool moved;           /* the pose changes, so it can serve as odometry */
    bool largest_repeats; /* three adjacent beams have the largest range */
};

static struct carmen_reader *reader_open(const char *path, struct error *error)
{
    FILE *in = decompress_open_path(path, error);
    if (!in)
        return NULL;
    struct carmen_reader *reader = xcalloc(1, sizeof *reader);
    reader->in = in;
    return reader;
}

static void reader_close(struct carmen_reader *reader)
{
    fclose(reader->in);
    topic_counts_free(&reader->keywords);
    free(reader);
}

/* A line ends at LF or CR. The rest of an overlong line is read as another, unrecognised line. */
static bool read_line(struct carmen_reader *reader)
{
    size_t length = 0;
    int byte = 0;
    while (length < LINE_BYTES - 1 && (byte = getc_unlocked(reader->in)) != EOF && byte != '\n' &&
           byte != '\r')
        reader->line[length++] = (char)(byte ? byte : '?');
    reader->line[length] = '\0';
    reader->line_number += byte != '\r';
    return length || byte != EOF;
}

static void read_parameter(struct carmen_reader *reader, const char *fields)
{
    char name[64], text[32];
    double value;
    if (sscanf(fields, "%63s %31s", name, text) != 2 || !parse_double(text, &value))
        return;
    if (strcmp(name, "laser_front_laser_resolution") == 0)
        reader->resolution_deg = value;
    else if (strcmp(name, "robot_front_laser_max") == 0)
        reader->range_max_m = value;
}

/* Every line begins with a keyword in capitals. Returns whether this line is a valid scan. */
static bool parse_line(struct carmen_reader *reader)
{
    char *keyword = reader->line + strspn(reader->line, " \t" BYTE_ORDER_MARK);
    size_t length = strspn(keyword, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");
    if (!*keyword || *keyword == '#')
        return false;
    bool is_keyword = *keyword >= 'A' && length && length <= MAX_KEYWORD_LENGTH &&
                      isblank((unsigned char)keyword[length]);
    if (!is_keyword) {
        reader->unrecognised_lines++;
        return false;
    }
    keyword[length] = '\0';
    const char *fields = keyword + length + 1;
    topic_counts_add(&reader->keywords, keyword, "");
    if (strcmp(keyword, "PARAM") == 0)
        read_parameter(reader, fields);
    for (reader->kind = 0; reader->kind < CARMEN_KINDS; reader->kind++) {
        if (strcmp(keyword, CARMEN_KIND_NAMES[reader->kind]) != 0)
            continue;
        if (carmen_parse_scan(&reader->scan, reader->kind, fields, reader->resolution_deg))
            return true;
        if (!reader->bad_scans++)
            reader->first_bad_line = reader->line_number;
    }
    return false;
}

/* Returns false at the end of the file, or early if the file is clearly not a CARMEN log. */
static bool next_scan(struct carmen_reader *reader)
{
    while (reader->unrecognised_lines <
               MAX_UNRECOGNISED_LINES + UNRECOGNISED_PER_GOOD_LINE * reader->keywords.total &&
           read_line(reader))
        if (parse_line(reader))
            return true;
    return false;
}

static void update_stats(struct scan_stats *scan_stats, const struct carmen_scan *scan)
{
    if (!scan_stats->scans++)
        scan_stats->first_pose = scan->laser;
    scan_stats->moved |= distance(position(scan->laser), position(scan_stats->first_pose)) > 0 ||
                         scan->laser.yaw != scan_stats->first_pose.yaw;
    scan_stats->declared_m = max_d(scan_stats->declared_m, scan->range_max_m);
    const float *ranges = scan->ranges_m;
    for (size_t i = 0; i < scan->count; i++) {
        if (ranges[i] > scan_stats->largest_m) {
            scan_stats->largest_m = ranges[i];
            scan_stats->largest_repeats = false;
        }
        scan_stats->largest_repeats |= i >= 2 && ranges[i] == scan_stats->largest_m &&
                                       ranges[i - 1] == ranges[i] && ranges[i - 2] == ranges[i];
    }
}

/* "No return" is written as a large range, which differs from log to log. The farthest real point
 * is a corner, which only one beam hits. So if three adjacent beams have the log's largest range,
 * that value means "no return". */
static double usable_range_m(const struct scan_stats *scan_stats, double parameter_m)
{
    double declared_m = scan_stats->declared_m > 0 ? scan_stats->declared_m : parameter_m;
    double range_m = declared_m > 0 ? min_d(declared_m, IMPORT_MAX_RANGE_M) : SICK_RANGE_M;
    bool means_no_return = scan_stats->largest_repeats || scan_stats->largest_m >= range_m;
    return means_no_return ? min_d(range_m, BELOW_NO_RETURN * scan_stats->largest_m) : range_m;
}

static bool choose_kind(const struct scan_stats *scan_stats, const struct topic_selection *choice,
                        enum carmen_kind *kind)
{
    /* A log with both kinds has each scan twice. ROBOTLASER1 is preferred: it states the angles. */
    *kind = scan_stats[CARMEN_ROBOTLASER1].scans ? CARMEN_ROBOTLASER1 : CARMEN_FLASER;
    if (choice->scan && strcmp(choice->scan, CARMEN_KIND_NAMES[*kind]) != 0)
        *kind = CARMEN_FLASER;
    return scan_stats[*kind].scans &&
           (!choice->scan || strcmp(choice->scan, CARMEN_KIND_NAMES[*kind]) == 0);
}

static void report_damage(const struct carmen_reader *reader, struct error *damage)
{
    if (ferror(reader->in))
        error_set(damage, "it is cut off or damaged after line %" PRId64, reader->line_number);
    else if (reader->bad_scans)
        error_set(damage,
                  "%" PRId64 " of its scans are cut off or malformed, the first on line %" PRId64,
                  reader->bad_scans, reader->first_bad_line);
}

/* Explains why there are no scans. Files of no known format also end up in this reader. */
static bool fail_without_scans(const char *path, const struct carmen_reader *reader,
                               const struct topic_selection *choice, struct error *error)
{
    if (reader->keywords.total <= reader->unrecognised_lines)
        return unknown_format_fail(path, error);
    char *listing = topic_counts_text(&reader->keywords);
    error_set(error, "%s has no valid %s lines; it holds %s", path,
              choice->scan ? choice->scan : "FLASER or ROBOTLASER1", listing);
    free(listing);
    return false;
}

bool carmen_inspect(const char *path, const struct topic_selection *choice,
                    struct carmen_playback *playback, struct log_info *info, struct error *error)
{
    if (choice->odom && strcmp(choice->odom, "none") != 0)
        return fail(error,
                    "--odom %s: a CARMEN log's scans carry their own poses; only `none` "
                    "can be chosen",
                    choice->odom);
    struct carmen_reader *reader = reader_open(path, error);
    if (!reader)
        return false;
    struct scan_stats scan_stats[CARMEN_KINDS] = {0};
    while (next_scan(reader))
        update_stats(&scan_stats[reader->kind], &reader->scan);
    report_damage(reader, &info->damage);
    bool ok = choose_kind(scan_stats, choice, &playback->kind) ||
              fail_without_scans(path, reader, choice, error);
    playback->with_odom = scan_stats[playback->kind].moved && !choice->odom;
    playback->range_max_m = info->range_m =
        usable_range_m(&scan_stats[playback->kind], reader->range_max_m);
    info->scans = scan_stats[playback->kind].scans;
    snprintf(info->description, sizeof info->description, "CARMEN %s lines, %s",
             CARMEN_KIND_NAMES[playback->kind],
             playback->with_odom ? "with their poses" : "no odometry");
    reader_close(reader);
    return ok;
}

static bool play_scan(const struct carmen_scan *scan, const struct carmen_playback *playback,
                      struct odom_origin *origin, const struct listener *listener)
{
    struct message odom;
    if (playback->with_odom && import_make_odom(&odom, scan->stamp_ns, scan->laser, origin) &&
        !listener->on_message(listener->receiver, &odom))
        return false;
    struct sweep_message sweep = {.angle_min_rad = scan->angle_min_rad,
                                  .angle_step_rad = scan->angle_step_rad,
                                  .range_min_m = RANGE_MIN_M,
                                  .range_max_m = playback->range_max_m,
                                  .ranges_m = {scan->ranges_m, scan->count}};
    return listener->on_message(listener->receiver,
                                &(struct message){TOPIC_SWEEP, scan->stamp_ns, .sweep = sweep});
}

bool carmen_play(const char *path, const struct carmen_playback *playback,
                 const struct listener *listener, struct error *error)
{
    struct carmen_reader *reader = reader_open(path, error);
    if (!reader)
        return false;
    struct odom_origin origin = {0};
    while (next_scan(reader))
        if (reader->kind == playback->kind &&
            !play_scan(&reader->scan, playback, &origin, listener))
            break;
    reader_close(reader);
    return true;
}
